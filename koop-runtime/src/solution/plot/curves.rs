//! Plots of solutions, drawn from their own curves.

use std::string::String;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::spelling::is_meant;

use super::{Plot, Series, Style};
use crate::solution::record::Reader;
use crate::solution::{Record, Solution};

/// The points that a whole curve has at least, which is one for each pixel across; and those in each step.
const FEWEST: f64 = 1500.0;
const IN_A_STEP: f64 = 32.0;
/// The points that may be worked out inside steps, and that may be kept in all.
const MOST_INSIDE: f64 = 2e5;
const MOST_KEPT: u64 = 1_000_000;
/// The times at which an ensemble is summed up, and the share of its members that lie below its band, and above.
const GRID: usize = 800;
const TAIL: f64 = 0.05;

impl<T: Real> Record<T> {
    /// Visits points along the whole run, with both sides of each jump.
    fn trace(&self, visit: &mut dyn FnMut(T, &[T])) {
        // The events hold the near side of each jump.
        let (mut events, direction) = (self.events().peekable(), (self.span[1] - self.span[0]).sign());
        let Some(replay) = &self.replay else {
            for (t, u) in self.points().chain([self.point(self.times.len())]) {
                while let Some(event) = events.next_if(|event| (event.0 - t) * direction < T::of(0.0)) {
                    visit(event.0, event.1);
                }
                events.next_if(|event| event.0 == t).inspect(|event| visit(t, event.1));
                visit(t, u);
            }
            return;
        };
        let (span, most) = ((self.span[1] - self.span[0]).abs(), MOST_INSIDE / self.stats.steps as f64);
        let points = |step: T| (FEWEST * (step.abs() / span).to_f64()).max(IN_A_STEP.min(most)).ceil() as usize;
        let (stride, mut seen) = (1 + self.stats.steps / MOST_KEPT, 0);
        replay.trace(self, &points, &mut |t, u| {
            while let Some(event) = events.next_if(|event| (event.0 - t) * direction <= T::of(0.0)) {
                visit(event.0, event.1);
            }
            if seen % stride == 0 {
                visit(t, u);
            }
            seen += 1;
        });
        events.for_each(|event| visit(event.0, event.1));
        visit(self.span[1], self.final_state());
    }

    /// The curve of each list of two or three names, or what is wrong with a name.
    fn curves(&self, lists: &[Vec<&str>]) -> Result<Vec<Vec<[f64; 3]>>, String> {
        let reader = |name: &&str| self.reader(name).map_err(|error| std::format!("{name:?} cannot be drawn: {error}"));
        let readers: Vec<Vec<Reader<'_, T>>> =
            lists.iter().map(|names| names.iter().map(reader).collect()).collect::<Result<_, _>>()?;
        let mut curves = std::vec![Vec::new(); lists.len()];
        self.trace(&mut |t, u| {
            for (curve, readers) in curves.iter_mut().zip(&readers) {
                curve.push(core::array::from_fn(|axis| readers.get(axis).map_or(0.0, |read| read(t, u).to_f64())));
            }
        });
        Ok(curves)
    }

    /// Some names, with the entries of each array in its place.
    fn entries<'a>(&'a self, names: &[&'a str]) -> Vec<&'a str> {
        let known = self.names.iter().chain(self.replay.iter().flat_map(|replay| replay.observables()));
        let entries = |name: &'a str| {
            let found = Vec::from_iter(known.clone().map(|known| &**known).filter(|known| is_meant(name, known)));
            if found.is_empty() { std::vec![name] } else { found }
        };
        names.iter().copied().flat_map(entries).collect()
    }

    pub(crate) fn plot_of(&self, names: &[&str]) -> Plot {
        let (plot, names) = (Plot::against_time(names), &self.entries(names));
        plot.with_lines(names, self.curves(&Vec::from_iter(names.iter().map(|&name| std::vec!["t", name]))))
    }

    pub(crate) fn phase_plot(&self, coordinates: &[&str]) -> Plot {
        let (plot, coordinates) = (Plot::new("", ""), &self.entries(coordinates));
        if !matches!(coordinates.len(), 2 | 3) {
            return plot
                .with_lines(&[], Err(std::format!("a phase plot needs two or three names, not {coordinates:?}")));
        }
        let (labels, name) =
            (coordinates.iter().map(|&name| name.into()).collect(), std::format!("({})", coordinates.join(", ")));
        Plot { labels, ..plot }.with_lines(&[&name], self.curves(core::slice::from_ref(coordinates)))
    }
}

impl<T: Real, const N: usize> Solution<T, N> {
    /// Every coordinate against time.
    ///
    /// It shows the whole run, whatever was saved, and both sides of each jump. A solution that was deserialised has
    /// only its saved points and its events to join.
    pub fn plot(&self) -> Plot {
        self.plot_of(&self.names())
    }

    /// Coordinates and observables against time, by name: `solution.plot_of(&["x", "energy"])`.
    ///
    /// Here and in the other plots, an array's name stands for its entries.
    pub fn plot_of(&self, names: &[&str]) -> Plot {
        self.record.plot_of(names)
    }

    /// The path of two or three coordinates, observables or `t`, by name: `solution.phase_plot(&["x", "z"])`.
    pub fn phase_plot(&self, coordinates: &[&str]) -> Plot {
        self.record.phase_plot(coordinates)
    }
}

/// The value that this share of sorted values lie below.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

impl Plot {
    fn against_time(names: &[&str]) -> Self {
        Self::new("t", if let [name] = names { name } else { "state" })
    }

    fn with_lines(mut self, names: &[&str], curves: Result<Vec<Vec<[f64; 3]>>, String>) -> Self {
        match curves {
            Ok(curves) => self.series.extend(names.iter().zip(curves).map(|(&name, points)| Series {
                name: name.into(),
                style: Style::Line,
                points,
            })),
            Err(problem) => self.problem = Some(problem),
        }
        self
    }

    /// Coordinates and observables of many solutions against time: the median of each, in a band from 5% to 95%.
    ///
    /// A solution counts for as long as its run lasted. For the results of an ensemble, give `results.iter().flatten()`.
    pub fn ensemble<'a, T: Real, const N: usize>(
        solutions: impl IntoIterator<Item = &'a Solution<T, N>>,
        names: &[&str],
    ) -> Self {
        Self::of_records(&Vec::from_iter(solutions.into_iter().map(|solution| &solution.record)), names)
    }

    pub(crate) fn of_records<T: Real>(solutions: &[&Record<T>], names: &[&str]) -> Self {
        let (plot, names) =
            (Self::against_time(names), solutions.first().map_or(Vec::new(), |first| first.entries(names)));
        let ends = solutions.iter().flat_map(|solution| [solution.span[0], solution.span[1]].map(T::to_f64));
        let Some([first, last]) = ends.map(|t| [t; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) else {
            return plot.with_lines(&[], Err("there are no solutions to draw".into()));
        };
        let time = |k: usize| (first + (last - first) * (k as f64 / GRID as f64)).min(last);
        let (lists, mut values) = (
            Vec::from_iter(names.iter().map(|&name| std::vec!["t", name])),
            std::vec![std::vec![Vec::new(); GRID + 1]; names.len()],
        );
        for solution in solutions {
            let curves = match solution.curves(&lists) {
                Ok(curves) => curves,
                problem => return plot.with_lines(&[], problem),
            };
            for (mut curve, columns) in curves.into_iter().zip(&mut values) {
                if solution.span[1] < solution.span[0] {
                    curve.reverse();
                }
                for (t, column) in columns.iter_mut().enumerate().map(|(k, column)| (time(k), column)) {
                    let next = curve.partition_point(|point| point[0] < t);
                    let value = match (curve[..next].last(), curve.get(next)) {
                        (_, Some(at)) if at[0] == t => at[1],
                        (Some(a), Some(b)) => a[1] + (b[1] - a[1]) * ((t - a[0]) / (b[0] - a[0])),
                        _ => f64::NAN,
                    };
                    column.extend(value.is_finite().then_some(value));
                }
            }
        }
        let series = names.iter().zip(values).map(|(&name, mut columns)| {
            columns.iter_mut().for_each(|column| column.sort_by(f64::total_cmp));
            let line = |share| {
                (0..=GRID)
                    .filter(|&k| !columns[k].is_empty())
                    .map(|k| [time(k), quantile(&columns[k], share), 0.0])
                    .collect::<Vec<_>>()
            };
            let points = line(0.5).into_iter().chain(line(TAIL)).chain(line(1.0 - TAIL).into_iter().rev()).collect();
            Series { name: name.into(), style: Style::Banded, points }
        });
        Self { series: series.collect(), ..plot }
    }
}
