//! Plots, as SVG.

mod axis;
mod curves;
mod draw;
mod thin;

use std::io;
use std::path::Path;
use std::string::String;
use std::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Line,
    MarkedLine,
    Points,
    /// A line within a band, whose points follow it: out along one edge, and back along the other.
    Banded,
}

/// Formats that a name may promise, and that are not written.
const OTHER_FORMATS: [&str; 10] = ["png", "jpg", "jpeg", "gif", "bmp", "webp", "tif", "tiff", "pdf", "eps"];

#[derive(Clone, Debug)]
struct Series {
    name: String,
    style: Style,
    /// The third coordinate is zero on a flat plot.
    points: Vec<[f64; 3]>,
}

/// A picture with labelled axes, from a [`Solution`](super::Solution) or from any points.
///
/// Points that are not finite, or not positive on a logarithmic axis, leave a gap. Detail that
/// would not show is dropped, so the file stays small however many points there are. Several series get a legend.
#[derive(Clone, Debug)]
#[must_use = "a plot does nothing until it is saved"]
pub struct Plot {
    title: String,
    /// Two or three.
    labels: Vec<String>,
    logarithmic: [bool; 2],
    /// The range of each axis, if it was set.
    ranges: [Option<[f64; 2]>; 3],
    equal_axes: bool,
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
            ranges: [None; 3],
            equal_axes: false,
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

    fn with_range(mut self, axis: usize, low: f64, high: f64) -> Self {
        if !(low < high && (high - low).is_finite()) {
            self.problem.get_or_insert(std::format!("the range from {low} to {high} must be finite, and rise"));
        }
        self.ranges[axis] = Some([low, high]);
        self
    }

    /// Shows only this range of the first axis.
    pub fn x_range(self, low: f64, high: f64) -> Self {
        self.with_range(0, low, high)
    }

    /// Shows only this range of the second.
    pub fn y_range(self, low: f64, high: f64) -> Self {
        self.with_range(1, low, high)
    }

    /// Shows only this range of the third, if there is one.
    pub fn z_range(self, low: f64, high: f64) -> Self {
        self.with_range(2, low, high)
    }

    /// Gives a unit the same length on every axis, so that a circle is round. Ranges widen to allow that.
    pub fn equal_axes(mut self) -> Self {
        self.equal_axes = true;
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

    fn is_logarithmic(&self, axis: usize) -> bool {
        self.labels.len() == 2 && self.logarithmic.get(axis) == Some(&true)
    }

    /// The SVG text.
    ///
    /// # Errors
    ///
    /// If the plot names something that does not exist, has a range that cannot be shown, or mixes two dimensions with three.
    pub fn to_svg(&self) -> io::Result<String> {
        let is_unfit = |axis: usize| self.is_logarithmic(axis) && self.ranges[axis].is_some_and(|[low, _]| low <= 0.0);
        match self
            .problem
            .as_deref()
            .or((0..2).any(is_unfit).then_some("the range of a logarithmic axis must be positive"))
        {
            Some(problem) => Err(io::Error::new(io::ErrorKind::InvalidInput, problem)),
            None => draw::svg(self).map_err(io::Error::other),
        }
    }

    /// Writes the SVG to a file.
    ///
    /// # Errors
    ///
    /// As for [`to_svg`](Self::to_svg); if the name ends as another format's does, such as `.png`; and if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let ending = path.as_ref().extension().unwrap_or_default();
        if let Some(format) = OTHER_FORMATS.iter().find(|format| ending.eq_ignore_ascii_case(format)) {
            let problem = std::format!("plots are written only as SVG, not as .{format}; end the name with .svg");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        }
        std::fs::write(path, self.to_svg()?)
    }
}
