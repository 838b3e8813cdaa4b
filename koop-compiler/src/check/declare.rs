//! Declarations, and the expansion of loops.

use std::rc::Rc;

use super::Param;
use super::names::{Checker, Let, Meaning, Progress, ScopeId, TOP};
use crate::graph::{Id, Level, Number, Var};
use crate::limits;
use crate::report::Reported;
use crate::syntax::{Binding, Coordinate, Definition, Expr, Kind, Name, Place, Range, Statement};

/// The expansion that is left for finding other mistakes, once an array has been refused.
const AFTER_REFUSAL: usize = 100_000;
/// The entries of an array that can be filled in the time that one term takes to expand.
const ENTRIES_TO_A_TERM: usize = 8;

/// An equation, a map or a `when`, in one turn of its loops.
pub type Instance<'a> = (ScopeId, &'a Statement);

/// The names of an array's entries, laid flat.
fn entries(name: &str, sizes: &[usize]) -> Vec<String> {
    sizes.iter().fold(vec![name.to_owned()], |names, &size| {
        names.iter().flat_map(|name| (0..size).map(move |i| format!("{name}[{i}]"))).collect()
    })
}

impl<'a> Checker<'a> {
    /// Declares the coordinates, parameters, constants and functions.
    pub fn declare(&mut self, statements: &'a [Statement]) {
        let (mut states, mut params, mut constants, mut tables) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for statement in statements {
            match statement {
                Statement::State(list) => states.extend(
                    list.iter().map(|entry| &entry.place).filter(|place| self.claim(&place.name, Meaning::Unsized)),
                ),
                Statement::Tables(list) => {
                    tables.extend(list.iter().filter(|table| self.claim(&table.name, Meaning::Unsized)))
                }
                Statement::Extern(function) if self.claim(&function.name, Meaning::Extern(self.externs.len())) => {
                    self.externs.push(function.clone())
                }
                Statement::Function(definition) => self.add_function(TOP, definition),
                Statement::Params(list) => {
                    params.extend(list.iter().filter(|param| self.claim(&param.place.name, Meaning::Unsized)))
                }
                Statement::Const(list) => constants.extend(
                    list.iter().filter(|constant| self.claim(&constant.place.name, Meaning::PendingConst(constant))),
                ),
                Statement::Let(binding) | Statement::Observable { binding, .. } if binding.place.indices.is_empty() => {
                    self.add_let(TOP, binding)
                }
                _ => {}
            }
        }
        let stated: usize = statements
            .iter()
            .map(|statement| if let Statement::State(places) = statement { places.len() } else { 0 })
            .sum();
        self.sized = stated > 0 && stated == states.len();
        for constant in constants {
            self.constant(&constant.place.name);
        }
        for place in states {
            self.declare_state(place);
        }
        for binding in params {
            self.declare_param(binding);
        }
        // Last, since their pieces follow the parameters.
        for table in tables {
            self.define(&table.name, Meaning::Table(self.tables.len()));
            self.tables.push(table.clone());
        }
        if stated == 0 && !std::mem::replace(&mut self.has_holes, true) {
            self.report
                .error(self.system.name.site, "the system has no `state`; list its coordinates, as in `state x, y;`");
        }
    }

    fn claim(&mut self, name: &'a Name, meaning: Meaning<'a>) -> bool {
        let free = self.is_free(TOP, name);
        if free {
            self.define(name, meaning);
        } else if self.find(TOP, &name.text).is_none() {
            self.define(name, Meaning::Broken);
        }
        free
    }

    fn define(&mut self, name: &'a Name, meaning: Meaning<'a>) {
        self.scopes[TOP].names.insert(&name.text, meaning);
    }

    /// The sizes of an array, whose entries must number at most `room`.
    fn sizes(&mut self, place: &'a Place, room: usize, limit: &str) -> Result<Vec<usize>, Reported> {
        let mut sizes = Vec::new();
        for expr in &place.indices {
            let size = self.integer(TOP, expr, "a size")?;
            if size < 1 {
                return Err(self
                    .report
                    .error(expr.site, format!("the size is {size}; an array needs at least one entry")));
            }
            sizes.push(usize::try_from(size).unwrap_or(usize::MAX));
        }
        if sizes.len() > limits::DIMENSIONS
            || sizes.iter().fold(1usize, |count, &size| count.saturating_mul(size)) > room
        {
            return Err(self.report.error(
                place.site,
                format!(
                    "this passes the limit of {limit}, in at most {} dimensions; make it smaller",
                    limits::DIMENSIONS
                ),
            ));
        }
        Ok(sizes)
    }

    fn declare_state(&mut self, place: &'a Place) {
        let (first, limit) = (self.coordinates.len(), self.limits.coordinates);
        let Ok(sizes) = self.sizes(place, limit - first, &format!("{limit} coordinates")) else {
            self.sized = false;
            return self.define(&place.name, Meaning::Broken);
        };
        self.coordinates.extend(entries(&place.name.text, &sizes));
        self.declared.insert(first, (place.site, self.coordinates.len() - first));
        self.define(&place.name, Meaning::Variables(Var::State, first, sizes));
    }

    fn declare_param(&mut self, binding: &'a Binding) {
        let (name, first) = (&binding.place.name, self.param_names.len());
        let sized =
            self.sizes(&binding.place, self.limits.numbers - first, &format!("{} parameters", self.limits.numbers));
        let sizes = sized.clone().unwrap_or_default();
        let defaults = sized.and_then(|sizes| self.numbers(&binding.value, &sizes, "a parameter's default"));
        self.define(
            name,
            if defaults.is_ok() { Meaning::Variables(Var::Param, first, sizes.clone()) } else { Meaning::Broken },
        );
        let count = sizes.iter().product();
        let defaults = defaults.unwrap_or_else(|Reported| vec![Number::integer(0); count]);
        if first + count <= self.limits.numbers {
            self.param_names.extend(entries(&name.text, &sizes));
            self.defaults.extend(defaults.iter().map(|number| number.value));
        }
        self.params.push(Param { name: name.clone(), docs: binding.docs.clone(), sizes, defaults });
    }

    /// The entries of a constant array, laid flat.
    fn numbers(&mut self, expr: &'a Expr, sizes: &[usize], what: &str) -> Result<Vec<Number>, Reported> {
        self.array(expr, sizes, &|checker, entry| checker.literal(TOP, entry, what))
    }

    /// The entries of an array, laid flat, each as `read` gives it. One value fills it.
    fn array<T: Clone>(
        &mut self,
        expr: &'a Expr,
        sizes: &[usize],
        read: &dyn Fn(&mut Self, &'a Expr) -> Result<T, Reported>,
    ) -> Result<Vec<T>, Reported> {
        match (&expr.kind, sizes) {
            (Kind::List(items), [size, inner @ ..]) if items.len() == *size => {
                let rows: Vec<_> = items.iter().map(|item| self.array(item, inner, read)).collect();
                Ok(rows.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
            }
            (Kind::List(items), [size, ..]) => Err(self.report.error(
                expr.site,
                format!("this list has {} entries, but the array has {size}; make them agree", items.len()),
            )),
            (Kind::List(items), []) => Err(self
                .report
                .error(expr.site, format!("a list needs an array; add `[{}]` after the name", items.len()))),
            _ => {
                let count: usize = sizes.iter().product();
                self.spend(count / ENTRIES_TO_A_TERM, expr.site)?;
                Ok(vec![read(self, expr)?; count])
            }
        }
    }

    /// The start of every coordinate, if any is given.
    pub fn starts(&mut self, statements: &'a [Statement]) -> Option<Vec<Id>> {
        let read = |checker: &mut Self, expr: &'a Expr| match checker.number(TOP, expr)? {
            value if checker.graph.level(value) <= Level::Params => Ok(checker.graph.relax(&[value])[0]),
            _ => Err(checker.report.error(
                expr.site,
                "a start value cannot read a coordinate or `t`; name what they share with `params` or `let`",
            )),
        };
        let mut starts = None;
        let entries = statements
            .iter()
            .flat_map(|statement| if let Statement::State(list) = statement { &list[..] } else { &[] });
        for Coordinate { place, start } in entries {
            let Some(start) = start else { continue };
            let starts = starts.get_or_insert_with(|| vec![Id::ZERO; self.coordinates.len()]);
            if let Some(Meaning::Variables(var, first, sizes)) = self.find(TOP, &place.name.text).cloned()
                && var(0) == Var::State(0)
                && let Ok(values) = self.array(start, &sizes, &read)
            {
                starts[first..][..values.len()].copy_from_slice(&values);
            }
        }
        starts
    }

    /// A `fn` belongs to its turn of its loop.
    fn add_function(&mut self, scope: ScopeId, definition: &'a Definition) {
        let name = &definition.name;
        if name.text == "sum" {
            self.report.error(name.site, "`sum` has a syntax of its own; choose another name");
        } else if self.is_free(scope, name) {
            self.scopes[scope].names.insert(&name.text, Meaning::Function(definition, scope));
            self.functions.entry(name.site).or_insert((definition, scope, false));
        }
    }

    /// Evaluates a constant, if that has not been done.
    pub fn constant(&mut self, name: &Name) {
        let Some(&Meaning::PendingConst(binding)) = self.find(TOP, &name.text) else { return };
        self.define(&binding.place.name, Meaning::OpenConst);
        let evaluated = self
            .sizes(&binding.place, self.limits.numbers, &format!("{} numbers", self.limits.numbers))
            .and_then(|sizes| {
                let numbers = self.numbers(&binding.value, &sizes, "a `const`")?;
                Ok(Meaning::Const(sizes, numbers.into_iter().map(|number| self.graph.number(number)).collect()))
            });
        self.define(&binding.place.name, evaluated.unwrap_or(Meaning::Broken));
    }

    /// A `let` without indices belongs to its turn of its loop. One with indices belongs to the system.
    fn add_let(&mut self, scope: ScopeId, binding: &'a Binding) {
        let (place, name) = (&binding.place, &binding.place.name);
        let Ok(indices) =
            place.indices.iter().map(|index| self.integer(scope, index, "an index")).collect::<Result<Vec<_>, _>>()
        else {
            return self.has_holes = true;
        };
        let home = if indices.is_empty() { scope } else { TOP };
        let joins = !indices.is_empty()
            && matches!(self.find(scope, &name.text), Some(Meaning::Lets(known)) if !known.contains_key(&Vec::new()));
        if !joins && !self.is_free(scope, name) {
            return;
        }
        if let Meaning::Lets(known) = self.scopes[home].names.entry(&name.text).or_insert(Meaning::Lets(Rc::default()))
            && Rc::make_mut(known).insert(indices, self.lets.len()).is_some()
        {
            self.report.error(
                place.site,
                format!("an entry of `{}` is declared twice; index it by every loop variable", name.text),
            );
        }
        self.lets.push(Let { name, value: &binding.value, scope, progress: Progress::Waiting });
    }

    /// The values of a loop variable.
    pub fn turns(&mut self, scope: ScopeId, range: &'a Range) -> Result<std::ops::Range<i64>, Reported> {
        let (start, end) = (self.integer(scope, &range.start, "a bound"), self.integer(scope, &range.end, "a bound"));
        let free = self.is_free(scope, &range.variable);
        let turns = start?..end? + i64::from(range.inclusive);
        // Each turn will cost something, so too many are refused before the first.
        let count = usize::try_from((turns.end - turns.start).max(0)).unwrap_or(usize::MAX);
        if self.budget.is_none_or(|left| count > left) {
            self.spend(count, range.start.site.to(range.end.site))?;
        }
        if free { Ok(turns) } else { Err(Reported) }
    }

    /// Every equation, map and `when` in every turn of its loops. Declares the `let`s on the way.
    pub fn expand(&mut self, statements: &'a [Statement]) -> Vec<Instance<'a>> {
        let mut instances = Vec::new();
        // An array that was refused is as large as the loops over it, which need no second error.
        let expects_too_much = !self.sized && self.report.has_errors();
        self.has_holes |= self.expand_block(TOP, statements, &mut instances).is_err();
        if expects_too_much {
            self.exhausted = None;
            self.budget = self.budget.or(Some(AFTER_REFUSAL));
        }
        instances
    }

    fn expand_block(
        &mut self,
        scope: ScopeId,
        statements: &'a [Statement],
        instances: &mut Vec<Instance<'a>>,
    ) -> Result<(), Reported> {
        let mut outcome = Ok(());
        for statement in statements {
            match statement {
                Statement::Let(binding) if scope != TOP || !binding.place.indices.is_empty() => {
                    self.add_let(scope, binding)
                }
                Statement::Function(definition) if scope != TOP => self.add_function(scope, definition),
                Statement::Equation(..) | Statement::Frozen { .. } | Statement::When { .. } => {
                    instances.push((scope, statement))
                }
                Statement::For(range, body) => {
                    let expanded = self.turns(scope, range).and_then(|mut turns| {
                        turns.try_for_each(|turn| {
                            self.spend(body.len().max(1), range.start.site.to(range.end.site))?;
                            let value: Id = self.graph.integer(turn);
                            let inner = self.scope_with(scope, &range.variable, value);
                            self.expand_block(inner, body, instances)
                        })
                    });
                    outcome = outcome.and(expanded);
                }
                _ => {}
            }
        }
        outcome
    }
}
