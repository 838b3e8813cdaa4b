//! Plots, as SVG.

mod draw;
mod thin;

use std::io;
use std::path::Path;
use std::string::String;
use std::vec::Vec;

use super::Solution;
use crate::number::Real;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Line,
    MarkedLine,
    Points,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    style: Style,
    /// The third coordinate is zero on a flat plot.
    points: Vec<[f64; 3]>,
}

/// A picture with labelled axes and a legend, from a [`Solution`] or from any points.
///
/// Points that are not finite, or not positive on a logarithmic axis, leave a gap. Detail that
/// would not show is dropped, so the file stays small however many points there are.
#[derive(Clone, Debug)]
#[must_use = "a plot does nothing until it is saved"]
pub struct Plot {
    title: String,
    /// Two or three.
    labels: Vec<String>,
    logarithmic: [bool; 2],
    series: Vec<Series>,
    /// Why it cannot be drawn.
    problem: Option<String>,
}

impl Plot {
    /// An empty plot with these axis labels.
    pub fn new(x_label: &str, y_label: &str) -> Self {
        Self {
            title: String::new(),
            labels: [x_label, y_label].map(String::from).into(),
            logarithmic: [false; 2],
            series: Vec::new(),
            problem: None,
        }
    }

    fn with(mut self, name: &str, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series.push(Series {
            name: name.into(),
            style,
            points: points.into_iter().map(|(x, y)| [x, y, 0.0]).collect(),
        });
        self
    }

    /// Adds a line through the points.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::Line, points)
    }

    /// Adds a line with a mark at each point.
    pub fn marked_line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::MarkedLine, points)
    }

    /// Adds a dot at each point.
    pub fn points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(name, Style::Points, points)
    }

    /// Sets the title.
    pub fn title(mut self, title: &str) -> Self {
        self.title = title.into();
        self
    }

    /// Sets the label of the vertical axis.
    pub fn y_label(mut self, label: &str) -> Self {
        if let Some(last) = self.labels.last_mut() {
            *last = label.into();
        }
        self
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.logarithmic[1] = true;
        self
    }

    /// Adds the series of another plot, with `name` after each of theirs in the legend.
    pub fn overlay(mut self, name: &str, other: Self) -> Self {
        let mismatch = (other.labels.len() != self.labels.len())
            .then(|| "a plot of two coordinates cannot be overlaid with one of three".into());
        self.problem = self.problem.or(other.problem).or(mismatch);
        self.series.extend(
            other.series.into_iter().map(|series| Series { name: std::format!("{}: {name}", series.name), ..series }),
        );
        self
    }

    /// The SVG text.
    ///
    /// # Errors
    ///
    /// If the plot names a coordinate that does not exist, or mixes two dimensions with three.
    pub fn to_svg(&self) -> io::Result<String> {
        match &self.problem {
            Some(problem) => Err(io::Error::new(io::ErrorKind::InvalidInput, problem.as_str())),
            None => draw::svg(self).map_err(io::Error::other),
        }
    }

    /// Writes the SVG to a file.
    ///
    /// # Errors
    ///
    /// As for [`to_svg`](Self::to_svg), and if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(path, self.to_svg()?)
    }
}

impl<T: Real, const N: usize> Solution<T, N> {
    /// Every coordinate against time.
    ///
    /// Lines join the saved points, and the default solver's steps are long: use `save_every`.
    pub fn plot(&self) -> Plot {
        let names = self.names();
        (0..N).fold(Plot::new("t", if N == 1 { names[0] } else { "state" }), |plot, i| {
            plot.line(names[i], self.times().iter().zip(self.states()).map(|(t, u)| (t.to_f64(), u[i].to_f64())))
        })
    }

    /// The path of two or three coordinates, given by name: `solution.phase_plot(&["x", "z"])`.
    pub fn phase_plot(&self, coordinates: &[&str]) -> Plot {
        let (names, mut plot) = (self.names(), Plot::new("", ""));
        let places: Option<Vec<_>> =
            coordinates.iter().map(|wanted| names.iter().position(|name| name == wanted)).collect();
        if let Some(places) = places.filter(|places| matches!(places.len(), 2 | 3)) {
            let points = self
                .states()
                .iter()
                .map(|u| core::array::from_fn(|axis| places.get(axis).map_or(0.0, |&i| u[i].to_f64())));
            plot.labels = coordinates.iter().map(|&name| name.into()).collect();
            plot.series.push(Series {
                name: std::format!("({})", coordinates.join(", ")),
                style: Style::Line,
                points: points.collect(),
            });
        } else {
            plot.problem =
                Some(std::format!("a phase plot needs two or three of the coordinates {names:?}, not {coordinates:?}"));
        }
        plot
    }
}
