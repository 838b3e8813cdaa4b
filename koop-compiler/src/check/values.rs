//! What an expression gives. Arrays and complex numbers end here: the graph has only real numbers.

use std::rc::Rc;

use super::names::{Checker, ScopeId};
use crate::graph::{Complex, Condition, Id};
use crate::limits;
use crate::report::{Reported, Site};
use crate::syntax::Expr;

/// The entries of an array that can be filled in the time that one term takes to expand.
pub const ENTRIES_TO_A_TERM: usize = 8;

/// The value of an expression.
#[derive(Clone)]
pub enum Value {
    /// One real number.
    Number(Id),
    Condition(Condition),
    /// An array, or one complex number.
    Array(Rc<Array>),
}

/// Numbers in any shape. With no sizes it is one number.
#[derive(Clone)]
pub struct Array {
    pub sizes: Vec<usize>,
    /// Laid flat, with the last index fastest.
    pub entries: Vec<Complex>,
}

impl Array {
    pub fn single(entry: Complex) -> Self {
        Self { sizes: Vec::new(), entries: vec![entry] }
    }

    pub fn is_single(&self) -> bool {
        self.sizes.is_empty()
    }

    pub fn is_real(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_real())
    }

    /// The entry with this place in an array that it goes with. One number stands for all.
    pub fn beside(&self, place: usize) -> Complex {
        self.entries[if self.is_single() { 0 } else { place }]
    }

    /// Its shape, in words.
    pub fn shape(&self) -> String {
        shape(&self.sizes)
    }
}

/// The shape with these sizes, in words.
pub fn shape(sizes: &[usize]) -> String {
    let joined = || Vec::from_iter(sizes.iter().map(usize::to_string)).join(" × ");
    match sizes {
        [] => "a number".to_owned(),
        [len] => format!("a vector of {len}"),
        [_, _] => format!("a matrix of {}", joined()),
        _ => format!("an array of {}", joined()),
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        if array.is_single() && array.is_real() { Self::Number(array.entries[0].re) } else { Self::Array(array.into()) }
    }
}

impl Value {
    /// Its real numbers, and the parts of its complex ones.
    pub fn parts(&self) -> impl Iterator<Item = Id> {
        let (number, entries) = match self {
            Self::Number(id) => (Some(*id), &[][..]),
            Self::Condition(_) => (None, &[][..]),
            Self::Array(array) => (None, &array.entries[..]),
        };
        number.into_iter().chain(entries.iter().flat_map(|entry| [entry.re, entry.im]))
    }
}

impl<'a> Checker<'a> {
    /// A value as numbers of any shape.
    pub fn as_array(&mut self, value: Value, site: Site) -> Result<Array, Reported> {
        match value {
            Value::Number(id) => Ok(Array::single(Complex::real(id))),
            Value::Array(array) => self.spend(array.entries.len(), site).map(|()| Rc::unwrap_or_clone(array)),
            Value::Condition(_) => Err(self
                .report
                .error(site, "expected a number, found a condition; write `if condition { 1 } else { 0 }`")),
        }
    }

    /// A value as one real number.
    pub fn as_number(&mut self, value: Value, site: Site) -> Result<Id, Reported> {
        if let Value::Number(id) = value {
            return Ok(id);
        }
        let array = self.as_array(value, site)?;
        if array.is_single() {
            return self.real_entries(&array, site).map(|entries| entries[0]);
        }
        Err(self
            .report
            .error(site, format!("expected a number, found {}; give it an index, or take its `norm`", array.shape())))
    }

    /// The entries of an array that must be real.
    pub fn real_entries(&mut self, array: &Array, site: Site) -> Result<Vec<Id>, Reported> {
        if array.is_real() {
            return Ok(array.entries.iter().map(|entry| entry.re).collect());
        }
        Err(self.report.error(site, "this is complex, but must be real here; take its `re`, `im` or `abs`"))
    }

    pub fn numbers(&mut self, scope: ScopeId, expr: &'a Expr) -> Result<Array, Reported> {
        let value = self.lower(scope, expr)?;
        self.as_array(value, expr.site)
    }

    /// Gives an array the sizes of what is `named`. One number fills it.
    pub fn fitted(&mut self, array: Array, (named, sizes): (&str, &[usize]), site: Site) -> Result<Array, Reported> {
        let count: usize = sizes.iter().product();
        if array.sizes == sizes {
            Ok(array)
        } else if array.is_single() {
            self.spend(count / ENTRIES_TO_A_TERM, site)?;
            Ok(Array { sizes: sizes.to_vec(), entries: vec![array.entries[0]; count] })
        } else {
            let message = format!("this is {}, but `{named}` is {}; make them agree", array.shape(), shape(sizes));
            Err(self.report.error(site, message))
        }
    }

    /// The array whose rows are these, each with the site that it was written at.
    pub fn stacked(&mut self, rows: Vec<(Value, Site)>, site: Site) -> Result<Value, Reported> {
        let (count, mut whole) = (rows.len(), None::<Array>);
        for (row, site) in rows {
            let row = self.as_array(row, site)?;
            match &mut whole {
                None => whole = Some(row),
                Some(whole) if whole.sizes == row.sizes => whole.entries.extend(row.entries),
                Some(first) => {
                    let (own, first) = (row.shape(), first.shape());
                    return Err(self
                        .report
                        .error(site, format!("this entry is {own}, but the first is {first}; make them agree")));
                }
            }
        }
        match whole {
            None => Err(self.report.error(site, "this list is empty; an array needs at least one entry")),
            Some(Array { sizes, .. }) if sizes.len() == limits::DIMENSIONS => {
                let limit = limits::DIMENSIONS;
                Err(self.report.error(site, format!("this passes the limit of {limit} dimensions; nest it less")))
            }
            Some(Array { sizes, entries }) => Ok(Array { sizes: [&[count], &sizes[..]].concat(), entries }.into()),
        }
    }

    /// The array whose entries `work` makes from those of some others. These have one shape, or are single numbers.
    pub fn entrywise(
        &mut self,
        arrays: &[Array],
        site: Site,
        mut work: impl FnMut(&mut Self, &[Complex]) -> Result<Complex, Reported>,
    ) -> Result<Array, Reported> {
        let mut shaped = arrays.iter().filter(|array| !array.is_single());
        let sizes = shaped.next().map_or(Vec::new(), |array| array.sizes.clone());
        if let Some(other) = shaped.find(|array| array.sizes != sizes) {
            let message = format!("the shapes do not fit: {} and {}; make them agree", shape(&sizes), other.shape());
            return Err(self.report.error(site, message));
        }
        let entry = |place| work(self, &Vec::from_iter(arrays.iter().map(|array| array.beside(place))));
        let entries = (0..sizes.iter().product()).map(entry).collect::<Result<_, _>>()?;
        Ok(Array { sizes, entries })
    }
}
