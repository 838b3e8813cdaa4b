//! Drawing a plot with plotters.

use std::string::String;
use std::vec::Vec;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::thin::{self, Pixel};
use super::{Plot, Series, Style};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
/// Where a point lies on the canvas, given in the units of its axes.
type Projection = std::boxed::Box<dyn Fn([f64; 3]) -> Pixel>;

/// Twice the size at which it is shown, since plotters rounds to whole pixels.
const SIZE: Pixel = (1760, 1120);
const LEGEND_WIDTH: i32 = 380;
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

/// A number with the digits that tell it from its neighbours on an axis of this width.
fn tick(value: f64, width: f64) -> String {
    let last = width.log10().floor() - 2.0;
    if value.abs() < width * 1e-6 {
        "0".into()
    } else if (-7.0..4.0).contains(&last) {
        let text = std::format!("{value:.*}", (-last).max(0.0) as usize);
        if last < 0.0 { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
    } else {
        std::format!("{value:.*e}", (value.abs().log10().floor() - last - 1.0).max(0.0) as usize)
    }
}

impl Plot {
    /// The point in the units of the axes, if it can be shown.
    fn placed(&self, mut point: [f64; 3]) -> Option<[f64; 3]> {
        for axis in (0..2).filter(|&axis| self.logarithmic[axis] && self.labels.len() == 2) {
            point[axis] = point[axis].log10();
        }
        point.iter().all(|x| x.is_finite()).then(|| point.map(|x| x.clamp(-1e300, 1e300)))
    }

    /// A range that holds every point and has a width that plotters can divide.
    fn range(&self, axis: usize) -> [f64; 2] {
        let values = self
            .series
            .iter()
            .flat_map(|series| &series.points)
            .filter_map(|&point| self.placed(point))
            .map(|point| [point[axis]; 2]);
        let [low, high] = values.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0]);
        if self.labels.len() == 2 && self.logarithmic[axis] {
            return [low.floor(), high.floor() + 1.0];
        }
        let margin =
            if high - low > 1e-12 * high.abs() + 1e-280 { 0.02 * (high - low) } else { (0.1 * high.abs()).max(1.0) };
        [low - margin, high + margin]
    }

    fn flat_axes(&self, area: &Canvas<'_>) -> Drawn<Projection> {
        let ranges = [self.range(0), self.range(1)];
        let [[x0, x1], [y0, y1]] = ranges;
        let mut chart = ChartBuilder::on(area)
            .margin(30)
            .margin_top(90)
            .x_label_area_size(90)
            .y_label_area_size(160)
            .build_cartesian_2d(x0..x1, y0..y1)?;
        let widths = ranges.map(|[low, high]| high - low);
        let label = |axis: usize, value: f64| {
            if self.logarithmic[axis] { std::format!("1e{}", value.round() + 0.0) } else { tick(value, widths[axis]) }
        };
        let count = |axis: usize| if self.logarithmic[axis] { (widths[axis] as usize + 1).min(12) } else { 9 };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.12))
            .x_labels(count(0))
            .y_labels(count(1))
            .x_label_formatter(&|&x| label(0, x))
            .y_label_formatter(&|&y| label(1, y))
            .x_desc(printable(&self.labels[0]))
            .y_desc(printable(&self.labels[1]))
            .label_style(font(32))
            .axis_desc_style(font(38))
            .draw()?;
        let coordinates = chart.as_coord_spec().clone();
        Ok(std::boxed::Box::new(move |[x, y, _]| coordinates.translate(&(x, y))))
    }

    /// A box seen from above one corner. plotters' own 3D axes cannot be labelled.
    fn solid_axes(&self, area: &Canvas<'_>) -> Drawn<Projection> {
        let ranges = [0, 1, 2].map(|axis| self.range(axis));
        let view = |[x, y, z]: [f64; 3]| {
            ((200.0 + 720.0 * x + 360.0 * y) as i32, (890.0 + 110.0 * x - 220.0 * y - 560.0 * z) as i32)
        };
        for axis in 0..3 {
            for corner in 0..4 {
                let end = |along: f64| {
                    view(core::array::from_fn(|k| {
                        if k == axis { along } else { f64::from(corner >> ((k + 2 - axis) % 3) & 1) }
                    }))
                };
                area.draw(&PathElement::new([end(0.0), end(1.0)], BLACK.mix(0.2).stroke_width(2)))?;
            }
            let ([low, high], (dx, dy)) = (ranges[axis], [(-50, 25), (30, 10), (-130, -15)][axis]);
            let texts = [
                (0.1, tick(low + 0.1 * (high - low), high - low), 30),
                (0.5, printable(&self.labels[axis]), 40),
                (0.9, tick(high - 0.1 * (high - low), high - low), 30),
            ];
            for (along, text, size) in texts {
                let (x, y) =
                    view(core::array::from_fn(|k| if k == axis { along } else { f64::from(axis == 1 && k == 0) }));
                area.draw(&Circle::new((x, y), 4, BLACK.filled()))?;
                area.draw_text(&text, &font(size), (x + dx, y + dy))?;
            }
        }
        Ok(std::boxed::Box::new(move |point| {
            view(core::array::from_fn(|k| (point[k] - ranges[k][0]) / (ranges[k][1] - ranges[k][0])))
        }))
    }

    fn draw_series(&self, canvas: &Canvas<'_>, series: &Series, colour: RGBColor, project: &Projection) -> Drawn {
        let pixels: Vec<_> = series.points.iter().map(|&point| self.placed(point).map(project)).collect();
        let runs: Vec<Vec<Pixel>> = pixels
            .split(Option::is_none)
            .filter(|run| !run.is_empty())
            .map(|run| run.iter().flatten().copied().collect())
            .collect();
        let [line_budget, dot_budget] = BUDGET.map(|budget| budget / self.series.len());
        if series.style != Style::Points {
            let lines = thin::lines(&runs, line_budget, SIZE);
            let width = if lines.iter().map(Vec::len).sum::<usize>() > 4000 { 1 } else { 3 };
            lines.into_iter().try_for_each(|line| canvas.draw(&PathElement::new(line, colour.stroke_width(width))))?;
        }
        // A point with no neighbour would not show as a line.
        let dotted: Vec<_> =
            runs.into_iter().filter(|run| series.style != Style::Line || run.len() == 1).flatten().collect();
        let radius = if dotted.len() > 200 { 2 } else { 6 };
        thin::dots(&dotted, dot_budget)
            .into_iter()
            .try_for_each(|dot| canvas.draw(&Circle::new(dot, radius, colour.filled())))
    }

    fn draw(&self, canvas: &Canvas<'_>) -> Drawn {
        canvas.fill(&WHITE)?;
        let (area, legend) = canvas.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        let project = if self.labels.len() == 3 { self.solid_axes(&area) } else { self.flat_axes(&area) }?;
        canvas.draw_text(&printable(&self.title), &font(44), (190, 26))?;
        for (k, series) in self.series.iter().enumerate() {
            let (colour, y) = (COLOURS[k % COLOURS.len()], 100 + 42 * k as i32);
            self.draw_series(canvas, series, colour, &project)?;
            if k < MOST_IN_LEGEND {
                legend.draw(&PathElement::new([(0, y + 12), (40, y + 12)], colour.stroke_width(7)))?;
                legend.draw_text(&printable(&series.name), &font(32), (52, y))?;
            } else if k == MOST_IN_LEGEND {
                legend.draw_text(&std::format!("and {} more", self.series.len() - k), &font(32), (52, y))?;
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
