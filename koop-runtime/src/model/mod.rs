//! Systems that are read at run time: thin fronts, over slices, on the same driver that compiled systems have.

mod derivatives;
mod ensemble;
mod event;
mod iter;
mod ivp;
mod solution;

use core::fmt;
use core::str::FromStr;
use std::string::String;
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

pub use derivatives::{Derivatives, Sensitivities};
pub use ensemble::{Ensemble, ensemble};
pub use event::{AnyEvent, Event};
pub use iter::Iter;
pub use ivp::{Ivp, Method};
use koop_compiler::{Compiled, Diagnostics, compile_text};
use koop_core::program::{Program, Text};
pub use solution::{Crossing, Solution, SolveError};

use crate::error::{Cause, Error};
use crate::kernel::Table;
use crate::system::{Values, place_of};

/// A system that was read from text, with the values of its parameters and its tables.
///
/// It is interpreted, in `f64`. A clone shares the equations and the tables' data.
#[derive(Clone)]
pub struct Model {
    program: Arc<Program>,
    name: Arc<str>,
    warnings: Arc<[String]>,
    params: Vec<f64>,
    tables: Vec<Table>,
    /// The places of the tables that have no data yet. A table of one row stands in for each.
    missing: Vec<usize>,
}

/// The mistakes in a model's text. It displays each with its line and column, and shows that line.
#[derive(Clone, PartialEq, Eq)]
pub struct ParseError(Diagnostics);

impl ParseError {
    /// The line of the first mistake, counted from 1.
    #[must_use]
    pub fn line(&self) -> usize {
        self.0.line()
    }
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

/// Shows the message, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl core::error::Error for ParseError {}

fn strings(names: &[Text]) -> Vec<&str> {
    names.iter().map(|name| &**name).collect()
}

impl Model {
    /// Reads one `system Name { … }`, or its statements alone.
    ///
    /// # Errors
    ///
    /// Every mistake that could be found, with the message that the macro would give.
    pub fn parse(text: &str) -> Result<Self, ParseError> {
        let Compiled { program, name, defaults, warnings } = compile_text(text).map_err(ParseError)?;
        let missing: Vec<_> = (0..program.tables.len()).collect();
        let tables = missing.iter().flat_map(|_| Table::steps(&[0.0], &[0.0])).collect();
        Ok(Self {
            program: Arc::new(program),
            name: name.into(),
            warnings: warnings.into(),
            params: defaults,
            tables,
            missing,
        })
    }

    /// The system's name, or `Model` if the text was statements alone.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the macro would warn of in the text, each with its line shown.
    #[must_use]
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The coordinates' names, in the order of the state.
    #[must_use]
    pub fn names(&self) -> Vec<&str> {
        strings(&self.program.coordinates)
    }

    /// The parameters' names in declared order, with arrays laid flat.
    #[must_use]
    pub fn param_names(&self) -> Vec<&str> {
        strings(&self.program.param_names)
    }

    /// The observables' names.
    #[must_use]
    pub fn observable_names(&self) -> Vec<&str> {
        strings(&self.program.observable_names)
    }

    /// The tables' names.
    #[must_use]
    pub fn table_names(&self) -> Vec<&str> {
        strings(&self.program.tables)
    }

    /// Sets the parameter with this name, such as `"k"` or `"k[3]"`.
    ///
    /// # Errors
    ///
    /// If there is none, or the value is not finite.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let place = place_of(&self.program, name)?;
        Cause::Parameter
            .unless(value.is_finite(), [value])
            .map_err(|error| error.about(&self.program.param_names[place]))?;
        self.params[place] = value;
        Ok(())
    }

    /// The parameter with this name.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn get(&self, name: &str) -> Result<f64, Error> {
        place_of(&self.program, name).map(|place| self.params[place])
    }

    /// Gives the table with this name its data. Every table needs that before the model is solved.
    ///
    /// # Errors
    ///
    /// If there is none.
    pub fn set_table(&mut self, name: &str, table: &Table) -> Result<(), Error> {
        let names = &self.program.tables;
        let place = names
            .iter()
            .position(|known| **known == *name)
            .ok_or_else(|| Cause::NoTable.unknown(name, names.iter()))?;
        self.tables[place] = table.clone();
        self.missing.retain(|&other| other != place);
        Ok(())
    }

    fn values(&self) -> Values<'_, f64> {
        Values { program: &self.program, params: &self.params, tables: &self.tables }
    }

    /// An error unless this is a state of the model, and every table has its data.
    fn check(&self, u: &[f64]) -> Result<(), Error> {
        let n = self.program.coordinates.len();
        Cause::Length.unless(u.len() == n, [n as f64, u.len() as f64])?;
        self.missing
            .first()
            .map_or(Ok(()), |&place| Err(Cause::TableMissing.with([]).about(&self.program.tables[place])))
    }

    /// The start values in the text, which may read the parameters. They are zero where it gives none.
    #[must_use]
    pub fn start(&self) -> Vec<f64> {
        let zeros = vec![0.0; self.program.coordinates.len()];
        let mut start = zeros.clone();
        self.values().block(&self.program.start, 0.0, &zeros, &mut start);
        start
    }

    /// The rate of each coordinate.
    ///
    /// # Errors
    ///
    /// If the state has the wrong length, or a table has no data.
    pub fn field(&self, t: f64, u: &[f64]) -> Result<Vec<f64>, Error> {
        self.check(u)?;
        let mut rates = u.to_vec();
        self.values().block(&self.program.written, t, u, &mut rates);
        Ok(rates)
    }

    /// The Jacobian of the field: entry `[i][j]` is ∂Fᵢ/∂uⱼ.
    ///
    /// # Errors
    ///
    /// As for [`field`](Self::field).
    pub fn jacobian(&self, t: f64, u: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        self.check(u)?;
        let mut entries = vec![0.0; u.len() * u.len()];
        self.values().jacobian(t, u, &mut entries);
        Ok(entries.chunks(u.len()).map(<[f64]>::to_vec).collect())
    }

    /// The problem of following the model from `start` over `span`, which may run backward.
    pub fn ivp<'a>(&self, start: &[f64], span: [f64; 2]) -> Ivp<'a> {
        Ivp::new(self.clone(), start.to_vec(), span, false)
    }

    /// The same from the model's own start values. Derivatives by a parameter count how those read it.
    pub fn over<'a>(&self, span: [f64; 2]) -> Ivp<'a> {
        Ivp::new(self.clone(), self.start(), span, true)
    }
}

impl FromStr for Model {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Self::parse(text)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct(&self.name);
        self.program.param_names.iter().zip(&self.params).for_each(|(name, value)| _ = shown.field(name, value));
        shown.finish_non_exhaustive()
    }
}
