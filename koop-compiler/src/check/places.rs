//! Names with their indices: whole arrays, rows of them, and single entries.

use std::collections::BTreeMap;

use koop_core::number::DoubleDouble;

use super::names::{Checker, Meaning, ScopeId};
use super::values::{Array, Value};
use crate::graph::{Complex, Graph, Id, Number, Var};
use crate::report::{Reported, Site};
use crate::syntax::{Expr, Place};

/// Coordinates or parameters that lie together.
#[derive(Clone)]
pub struct Variables {
    /// The kind of variable, and the number of the first.
    pub var: fn(usize) -> Var,
    pub first: usize,
    pub sizes: Vec<usize>,
    /// Whether each entry is two of them: a real and an imaginary part.
    pub is_complex: bool,
}

impl Variables {
    pub fn are_coordinates(&self) -> bool {
        (self.var)(0) == Var::State(0)
    }

    /// The number of each.
    pub fn numbers(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.sizes.iter().product::<usize>() * (1 + usize::from(self.is_complex))
    }

    pub fn array(&self, g: &mut Graph) -> Array {
        let parts = Vec::from_iter(self.numbers().map(|number| g.var((self.var)(number))));
        let entry = |parts: &[Id]| Complex { re: parts[0], im: parts.get(1).copied().unwrap_or(Id::ZERO) };
        Array {
            sizes: self.sizes.clone(),
            entries: parts.chunks(1 + usize::from(self.is_complex)).map(entry).collect(),
        }
    }
}

/// Some indices, with the name of what they index if it has one, and the site of the whole.
#[derive(Clone, Copy)]
pub struct Indices<'a> {
    pub name: Option<&'a str>,
    pub list: &'a [Expr],
    pub site: Site,
}

impl<'a> Indices<'a> {
    fn of(place: &'a Place) -> Self {
        Self { name: Some(&place.name.text), list: &place.indices, site: place.site }
    }
}

impl<'a> Checker<'a> {
    /// Where some indices fall in an array of these sizes, laid flat, and the sizes of what they leave.
    fn select<'s>(
        &mut self,
        scope: ScopeId,
        indices: Indices<'a>,
        sizes: &'s [usize],
    ) -> Result<(usize, &'s [usize]), Reported> {
        let named = || indices.name.map_or("this".to_owned(), |name| format!("`{name}`"));
        let Some(rest) = sizes.get(indices.list.len()..) else {
            let message = match sizes.len() {
                0 => format!("{} is not an array; remove the index", named()),
                _ => {
                    format!("{} is {}, and has too many indices; remove the last", named(), super::values::shape(sizes))
                }
            };
            return Err(self.report.error(indices.site, message));
        };
        let mut offset = 0;
        for (expr, &size) in indices.list.iter().zip(sizes) {
            let index = self.integer(scope, expr, "an index")?;
            let Some(index) = usize::try_from(index).ok().filter(|&index| index < size) else {
                let message = format!(
                    "index {index} is out of range for {}, which has indices 0 to {}; guard it with `if`, or wrap it with `% {size}`",
                    named(),
                    size - 1
                );
                return Err(self.report.error(expr.site, message));
            };
            offset = offset * size + index;
        }
        Ok((offset * rest.iter().product::<usize>(), rest))
    }

    /// Those of some variables that a place picks out.
    pub fn part(&mut self, scope: ScopeId, place: &'a Place, whole: &Variables) -> Result<Variables, Reported> {
        let (offset, sizes) = self.select(scope, Indices::of(place), &whole.sizes)?;
        Ok(Variables {
            first: whole.first + offset * (1 + usize::from(whole.is_complex)),
            sizes: sizes.to_vec(),
            ..*whole
        })
    }

    /// The part of a value that some indices pick out.
    pub fn indexed(&mut self, scope: ScopeId, value: Value, indices: Indices<'a>) -> Result<Value, Reported> {
        let array = match &value {
            Value::Array(array) if !indices.list.is_empty() => array,
            _ => return self.select(scope, indices, &[]).map(|_| value),
        };
        let (offset, sizes) = self.select(scope, indices, &array.sizes)?;
        Ok(Array { sizes: sizes.to_vec(), entries: array.entries[offset..][..sizes.iter().product()].to_vec() }.into())
    }

    pub fn place(&mut self, scope: ScopeId, place: &'a Place) -> Result<Value, Reported> {
        match self.find(scope, &place.name.text) {
            Some(Meaning::PendingConst(_)) => self.ahead(place, |checker| checker.constant(&place.name))?,
            Some(Meaning::Lets(known)) if place.indices.is_empty() => {
                if let Some(&instance) = known.get([].as_slice()) {
                    return self.use_let(instance, place);
                }
            }
            _ => {}
        }
        self.declared_place(scope, place)
    }

    fn declared_place(&mut self, scope: ScopeId, place: &'a Place) -> Result<Value, Reported> {
        let name = &place.name;
        let value = match (self.find(scope, &name.text).cloned(), name.text.as_str()) {
            (None, "t") => {
                self.time_reads += 1;
                Value::Number(self.graph.var(Var::Time))
            }
            (None, "pi" | "π") => Value::Number(self.graph.number(Number::approximate(DoubleDouble::PI))),
            (None, _) => return Err(self.unknown(scope, name)),
            (Some(Meaning::Const(value) | Meaning::Bound(value)), _) => value,
            (Some(Meaning::Variables(whole)), _) => {
                let part = self.part(scope, place, &whole)?;
                self.spend(part.numbers().len() - 1, place.site)?;
                return Ok(part.array(&mut self.graph).into());
            }
            (Some(Meaning::Lets(known)), _) => return self.of_lets(scope, place, &known),
            // Any variable will do to show that the value is not a constant.
            (Some(Meaning::Unsized), _) => return Ok(Value::Number(self.graph.var(Var::Time))),
            (Some(Meaning::PendingConst(_) | Meaning::OpenConst), text) => {
                let message = format!("`{text}` is defined in a cycle with itself; give it a value of its own");
                return Err(self.report.error(name.site, message));
            }
            (Some(Meaning::Function(..) | Meaning::Table(_) | Meaning::Extern(_)), text) => {
                return Err(self.report.error(place.site, format!("`{text}` is a function; write `{text}(…)`")));
            }
            (Some(Meaning::Broken), _) => return Err(Reported),
        };
        self.indexed(scope, value, Indices::of(place))
    }

    /// The value of a place among some `let`s. Its first indices choose one, and the rest a part of that.
    fn of_lets(
        &mut self,
        scope: ScopeId,
        place: &'a Place,
        known: &BTreeMap<Vec<i64>, usize>,
    ) -> Result<Value, Reported> {
        let mut key = Vec::new();
        for (used, index) in place.indices.iter().enumerate() {
            if let Some(&instance) = known.get(&key).filter(|_| is_longest(known, &key)) {
                let value = self.use_let(instance, place)?;
                return self.indexed(scope, value, Indices { list: &place.indices[used..], ..Indices::of(place) });
            }
            key.push(self.integer(scope, index, "an index")?);
        }
        match known.get(&key) {
            Some(&instance) => self.use_let(instance, place),
            None => self.gathered(place, known, key),
        }
    }

    /// The `let` with this key, or the array of those whose keys begin so.
    fn gathered(&mut self, place: &Place, known: &BTreeMap<Vec<i64>, usize>, key: Vec<i64>) -> Result<Value, Reported> {
        if let Some(&instance) = known.get(&key) {
            return self.use_let(instance, place);
        }
        let longer = known.range(key.clone()..).map(|(other, _)| other).take_while(|other| other.starts_with(&key));
        let ends = longer
            .map(|other| other[key.len()])
            .fold(None, |ends, index| Some((ends.map_or(index, |(first, _)| first), index)));
        if let Some((0.., last)) = ends.filter(|_| key.len() < crate::limits::DIMENSIONS) {
            let row = |index| Ok((self.gathered(place, known, [&key[..], &[index]].concat())?, place.site));
            let rows = (0..=last).map(row).collect::<Result<_, _>>()?;
            return self.stacked(rows, place.site);
        }
        if self.has_holes {
            return Err(Reported);
        }
        let shown: String = key.iter().map(|index| format!("[{index}]")).collect();
        let message = format!("no `let` defines `{}{shown}`; check the indices against its loop", place.name.text);
        Err(self.report.error(place.site, message))
    }
}

/// Whether no other key begins with this one.
fn is_longest(known: &BTreeMap<Vec<i64>, usize>, key: &[i64]) -> bool {
    known.range(key.to_vec()..).nth(1).is_none_or(|(next, _)| !next.starts_with(key))
}
