//! Drawing a plot with plotters.

use std::string::String;
use std::vec::Vec;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, VAST};
use super::thin::{self, Pixel};
use super::{Plot, Series, Style};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// Twice the size at which it is shown, since plotters rounds to whole pixels.
const SIZE: Pixel = (1760, 1120);
const LEGEND_WIDTH: i32 = 380;
/// The room to the left of a flat plot's box, above it, to its right and below it.
const ROOM: [i32; 4] = [220, 90, 70, 130];
/// The ticks along each side of a flat plot's box at most, and along each edge of a solid one's.
const TICKS: [f64; 2] = [9.0, 6.0];
const MOST_IN_LEGEND: usize = 22;
/// The points that all lines together may keep, and the dots.
const BUDGET: [usize; 2] = [80_000, 14_000];

/// Paul Tol's "muted" colours, then black and grey.
const COLOURS: [RGBColor; 11] = [
    RGBColor(51, 34, 136),
    RGBColor(204, 102, 119),
    RGBColor(17, 119, 51),
    RGBColor(136, 204, 238),
    RGBColor(136, 34, 85),
    RGBColor(221, 204, 119),
    RGBColor(68, 170, 153),
    RGBColor(153, 153, 51),
    RGBColor(170, 68, 153),
    BLACK,
    RGBColor(150, 150, 150),
];

/// plotters escapes markup, but XML has no way to hold control characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'), " ")
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into()
}

/// Writes text whose middle, or one of whose sides, is at a pixel.
fn write(canvas: &Canvas<'_>, text: &str, style: TextStyle<'_>, side: HPos, at: Pixel) -> Drawn {
    canvas.draw_text(&printable(text), &style.pos(Pos::new(side, VPos::Center)), at)
}

/// The box that the axes span, as it is seen.
struct Frame {
    axes: Vec<Axis>,
    /// Where its first corner is on the canvas, and the way from there along each edge.
    corner: [f64; 2],
    edges: [[f64; 2]; 3],
}

impl Frame {
    /// Where a point of the unit cube is.
    fn pixel(&self, shares: [f64; 3]) -> Pixel {
        let along =
            |k: usize| (0..3).fold(self.corner[k], |sum, axis| sum + shares[axis] * self.edges[axis][k]).round() as i32;
        (along(0), along(1))
    }

    fn rule(&self, canvas: &Canvas<'_>, ends: [[f64; 3]; 2], shade: f64) -> Drawn {
        canvas.draw(&PathElement::new(ends.map(|end| self.pixel(end)), BLACK.mix(shade).stroke_width(2)))
    }

    fn draw_flat(&self, canvas: &Canvas<'_>, labels: &[String]) -> Drawn {
        for (k, axis) in self.axes.iter().enumerate() {
            let at = |along: f64, across: f64| if k == 0 { [along, across, 0.0] } else { [across, along, 0.0] };
            self.rule(canvas, [at(0.0, 0.0), at(1.0, 0.0)], 1.0)?;
            for (share, text) in axis.ticks(TICKS[0]) {
                self.rule(canvas, [at(share, 0.0), at(share, 1.0)], 0.12)?;
                let ((x, y), (side, dx, dy)) =
                    (self.pixel(at(share, 0.0)), [(HPos::Center, 0, 32), (HPos::Right, -14, 0)][k]);
                write(canvas, &text, font(32), side, (x + dx, y + dy))?;
            }
            let ((x, y), upright) = (self.pixel(at(0.5, 0.0)), font(38).transform(FontTransform::Rotate270));
            let (style, place) = if k == 0 { (font(38), (x, y + 88)) } else { (upright, (40, y)) };
            write(canvas, &axis.label(&labels[k]), style, HPos::Center, place)?;
        }
        Ok(())
    }

    fn draw_solid(&self, canvas: &Canvas<'_>, labels: &[String]) -> Drawn {
        for (k, axis) in self.axes.iter().enumerate() {
            for corner in 0..4 {
                let end = |along: f64| {
                    core::array::from_fn(|j| if j == k { along } else { f64::from(corner >> ((j + 2 - k) % 3) & 1) })
                };
                self.rule(canvas, [end(0.0), end(1.0)], 0.2)?;
            }
            let at = |along: f64| {
                self.pixel(core::array::from_fn(|j| if j == k { along } else { f64::from(k == 1 && j == 0) }))
            };
            let (side, (dx, dy), (far_x, far_y)) = [
                (HPos::Center, (-12, 34), (-30, 92)),
                (HPos::Left, (20, 20), (120, 70)),
                (HPos::Right, (-16, 0), (-130, 0)),
            ][k];
            for ((x, y), text) in axis.ticks(TICKS[1]).into_iter().map(|(share, text)| (at(share), text)) {
                canvas.draw(&Circle::new((x, y), 4, BLACK.filled()))?;
                write(canvas, &text, font(30), side, (x + dx, y + dy))?;
            }
            let ((x, y), style) =
                (at(0.5), if k == 2 { font(40).transform(FontTransform::Rotate270) } else { font(40) });
            write(
                canvas,
                &axis.label(&labels[k]),
                style,
                if k == 1 { side } else { HPos::Center },
                (x + far_x, y + far_y),
            )?;
        }
        Ok(())
    }
}

impl Plot {
    /// A value in the units of its axis, if it can be shown.
    fn placed(&self, axis: usize, value: f64) -> Option<f64> {
        Some(if self.is_logarithmic(axis) { value.log10() } else { value })
            .filter(|x| x.is_finite())
            .map(|x| x.clamp(-VAST, VAST))
    }

    /// An axis with its given range, or else with that of the points which the given ranges let through.
    fn axis(&self, axis: usize) -> Axis {
        let is_shown = |point: &&[f64; 3]| {
            (0..self.labels.len()).all(|k| {
                self.placed(k, point[k]).is_some()
                    && self.ranges[k].is_none_or(|[low, high]| (low..=high).contains(&point[k]))
            })
        };
        let points =
            self.series.iter().flat_map(|series| &series.points).filter(is_shown).map(|point| [point[axis]; 2]);
        let range = self.ranges[axis].or_else(|| points.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]));
        let range = range.map_or([0.0, 1.0], |range| range.map(|end| self.placed(axis, end).unwrap_or(0.0)));
        Axis::new(range, self.is_logarithmic(axis), self.ranges[axis].is_some())
    }

    /// The frame on a canvas of this width. A solid one is seen from above a corner.
    fn frame(&self, width: i32) -> Frame {
        let mut axes: Vec<_> = (0..self.labels.len()).map(|axis| self.axis(axis)).collect();
        let [left, top, right, bottom] = ROOM.map(f64::from);
        let (width, height) = (f64::from(width), f64::from(SIZE.1));
        let (corner, edges, lengths) = if axes.len() == 3 {
            ([width / 2.0 - 500.0, 890.0], [[660.0, 100.0], [340.0, -210.0], [0.0, -570.0]], [1.0; 3])
        } else {
            let lengths = [width - left - right, height - top - bottom, 0.0];
            ([left, height - bottom], [[lengths[0], 0.0], [0.0, -lengths[1]], [0.0; 2]], lengths)
        };
        if self.equal_axes {
            let unit = axes.iter().zip(lengths).fold(0.0f64, |most, (axis, length)| most.max(axis.width() / length));
            axes.iter_mut().zip(lengths).for_each(|(axis, length)| *axis = axis.widened(unit * length));
        }
        Frame { axes, corner, edges }
    }

    fn draw_series(&self, canvas: &Canvas<'_>, series: &Series, colour: RGBColor, frame: &Frame) -> Drawn {
        let in_cube = |point: &[f64; 3]| {
            let share =
                |k: usize| frame.axes.get(k).map_or(Some(0.0), |axis| self.placed(k, point[k]).map(|x| axis.share(x)));
            Some([share(0)?, share(1)?, share(2)?])
        };
        let mut points: Vec<_> = series.points.iter().map(in_cube).collect();
        if series.style == Style::Banded {
            let band = points.split_off(points.len() / 3).into_iter().flatten();
            let outline: Vec<_> = band.map(|point| frame.pixel(point.map(|share| share.clamp(0.0, 1.0)))).collect();
            canvas.draw(&Polygon::new(outline, colour.mix(0.25)))?;
        }
        let runs: Vec<Vec<Pixel>> =
            thin::clipped(&points).iter().map(|run| run.iter().map(|&point| frame.pixel(point)).collect()).collect();
        let [line_budget, dot_budget] = BUDGET.map(|budget| budget / self.series.len());
        if series.style != Style::Points {
            let lines = thin::lines(&runs, line_budget, SIZE);
            let width = if lines.iter().map(Vec::len).sum::<usize>() > 4000 { 1 } else { 3 };
            lines.into_iter().try_for_each(|line| canvas.draw(&PathElement::new(line, colour.stroke_width(width))))?;
        }
        let dotted: Vec<_> = if matches!(series.style, Style::Points | Style::MarkedLine) {
            let inside =
                points.into_iter().flatten().filter(|point| point.iter().all(|share| (0.0..=1.0).contains(share)));
            inside.map(|point| frame.pixel(point)).collect()
        } else {
            // A point with no neighbour would not show as a line.
            runs.into_iter().filter(|run| run.iter().all(|&pixel| pixel == run[0])).map(|run| run[0]).collect()
        };
        let radius = if dotted.len() > 200 { 2 } else { 6 };
        thin::dots(&dotted, dot_budget)
            .into_iter()
            .try_for_each(|dot| canvas.draw(&Circle::new(dot, radius, colour.filled())))
    }

    fn draw(&self, canvas: &Canvas<'_>) -> Drawn {
        canvas.fill(&WHITE)?;
        let has_legend = self.series.len() > 1;
        let width = if has_legend { SIZE.0 - LEGEND_WIDTH } else { SIZE.0 };
        let frame = self.frame(width);
        if self.labels.len() == 3 {
            frame.draw_solid(canvas, &self.labels)
        } else {
            frame.draw_flat(canvas, &self.labels)
        }?;
        write(canvas, &self.title, font(44), HPos::Left, (ROOM[0], 44))?;
        for (k, series) in self.series.iter().enumerate() {
            let (colour, y) = (COLOURS[k % COLOURS.len()], 112 + 42 * k as i32);
            self.draw_series(canvas, series, colour, &frame)?;
            if has_legend && k < MOST_IN_LEGEND {
                canvas.draw(&PathElement::new([(width, y), (width + 40, y)], colour.stroke_width(7)))?;
                write(canvas, &series.name, font(32), HPos::Left, (width + 52, y))?;
            } else if k == MOST_IN_LEGEND {
                write(
                    canvas,
                    &std::format!("and {} more", self.series.len() - k),
                    font(32),
                    HPos::Left,
                    (width + 52, y),
                )?;
            }
        }
        canvas.present()
    }
}

pub(super) fn svg(plot: &Plot) -> Drawn<String> {
    let mut text = String::new();
    plot.draw(&SVGBackend::with_string(&mut text, (SIZE.0 as u32, SIZE.1 as u32)).into_drawing_area())?;
    let size = |divisor: i32| std::format!("width=\"{}\" height=\"{}\"", SIZE.0 / divisor, SIZE.1 / divisor);
    Ok(text.replacen(&size(1), &size(2), 1))
}
