//! Declarations, and the expansion of loops.

use std::rc::Rc;

use super::Param;
use super::names::{Checker, Let, Meaning, Progress, ScopeId, TOP};
use super::places::Variables;
use super::values::Array;
use crate::graph::{Complex, Id, Level, Number, Op, Var};
use crate::limits;
use crate::report::{Reported, Site};
use crate::syntax::{Binding, Coordinate, Definition, Expr, Kind, Name, Place, Range, Statement};

/// The expansion that is left for finding other mistakes, once an array has been refused.
const AFTER_REFUSAL: usize = 100_000;

/// An equation, a reaction, a map or a `when`, in one turn of its loops.
pub type Instance<'a> = (ScopeId, &'a Statement);

/// What checks a part of a declaration's value, and may change it.
type Read<'r, 'a> = &'r dyn Fn(&mut Checker<'a>, Array, Site) -> Result<Array, Reported>;

/// The names of an array's entries, laid flat.
pub fn entries(name: &str, sizes: &[usize]) -> Vec<String> {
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
                Statement::State(list) => {
                    states.extend(list.iter().filter(|entry| self.claim(&entry.place.name, Meaning::Unsized)))
                }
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
        for coordinate in states {
            self.declare_state(coordinate);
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

    fn declare_state(&mut self, &Coordinate { ref place, is_complex, .. }: &'a Coordinate) {
        let parts: &[&str] = if is_complex { &[".re", ".im"] } else { &[""] };
        let (first, limit) = (self.coordinates.len(), self.limits.coordinates);
        let Ok(sizes) = self.sizes(place, (limit - first) / parts.len(), &format!("{limit} coordinates")) else {
            self.sized = false;
            return self.define(&place.name, Meaning::Broken);
        };
        for entry in entries(&place.name.text, &sizes) {
            self.coordinates.extend(parts.iter().map(|part| format!("{entry}{part}")));
        }
        self.declared.insert(first, (place.site, self.coordinates.len() - first));
        self.define(&place.name, Meaning::Variables(Variables { var: Var::State, first, sizes, is_complex }));
    }

    fn declare_param(&mut self, binding: &'a Binding) {
        let (name, first) = (&binding.place.name, self.param_names.len());
        let sized =
            self.sizes(&binding.place, self.limits.numbers - first, &format!("{} parameters", self.limits.numbers));
        let sizes = sized.clone().unwrap_or_default();
        let defaults = sized.and_then(|sizes| self.defaults(binding, &sizes));
        let variables = Variables { var: Var::Param, first, sizes: sizes.clone(), is_complex: false };
        self.define(name, if defaults.is_ok() { Meaning::Variables(variables) } else { Meaning::Broken });
        let count = sizes.iter().product();
        let defaults = defaults.unwrap_or_else(|Reported| vec![Number::integer(0); count]);
        if first + count <= self.limits.numbers {
            self.param_names.extend(entries(&name.text, &sizes));
            self.defaults.extend(defaults.iter().map(|number| number.value));
        }
        self.params.push(Param { name: name.clone(), docs: binding.docs.clone(), sizes, defaults });
    }

    /// The defaults of a parameter, which may read those of the earlier ones.
    fn defaults(&mut self, binding: &'a Binding, sizes: &[usize]) -> Result<Vec<Number>, Reported> {
        let array = self.array(&binding.value, (&binding.place.name.text, sizes), &|checker, array, site| {
            let mut values = checker.real_entries(&array, site)?;
            if values.iter().any(|&value| checker.graph.level(value) == Level::Params) {
                let earlier = Vec::from_iter(checker.params.iter().flat_map(|param| &param.defaults).copied());
                values = checker.graph.rewrite(&values, |g, id, _| match g.node(id).op {
                    Op::Var(Var::Param(k)) => earlier.get(k).map(|&default| g.number(default)),
                    _ => None,
                });
            }
            let entry = |value| {
                let default = checker.graph.as_number(value).filter(|number| number.value.is_finite());
                default.map(|_| Complex::real(value)).ok_or_else(|| {
                    let message = "a parameter's default must be a finite number that is known at compile time; use only numbers, constants and earlier parameters";
                    checker.report.error(site, message)
                })
            };
            Ok(Array { entries: values.into_iter().map(entry).collect::<Result<_, _>>()?, ..array })
        })?;
        Ok(array.entries.iter().filter_map(|entry| self.graph.as_number(entry.re)).collect())
    }

    /// The value of a declaration with this name and these sizes. One number fills it, or a row of it. Each part that is
    /// no list goes through `read`.
    fn array(
        &mut self,
        expr: &'a Expr,
        (name, sizes): (&str, &[usize]),
        read: Read<'_, 'a>,
    ) -> Result<Array, Reported> {
        let problem = match (&expr.kind, sizes) {
            (Kind::List(items), [size, inner @ ..]) if items.len() == *size => {
                let row = if inner.is_empty() { name.to_owned() } else { format!("{name}[…]") };
                let rows = Vec::from_iter(items.iter().map(|item| Ok(self.array(item, (&row, inner), read)?.entries)));
                let entries = rows.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
                return Ok(Array { sizes: sizes.to_vec(), entries });
            }
            (Kind::List(items), [size, _, ..]) if items.len() == sizes.iter().product() => {
                format!("this list is flat, but the array has {size} rows; nest the brackets, as in `[[1, 2], [3, 4]]`")
            }
            (Kind::List(items), [size, ..]) => {
                format!("this list has {} entries, but the array has {size}; make them agree", items.len())
            }
            (Kind::List(items), []) => format!("a list needs an array; add `[{}]` after the name", items.len()),
            _ => {
                let array = self.numbers(TOP, expr).and_then(|array| read(self, array, expr.site))?;
                return self.fitted(array, (name, sizes), expr.site);
            }
        };
        Err(self.report.error(expr.site, problem))
    }

    /// The start of every coordinate, if any is given.
    pub fn starts(&mut self, statements: &'a [Statement]) -> Option<Vec<Id>> {
        let read = |checker: &mut Self, array: Array, site| {
            if array.entries.iter().all(|z| checker.graph.level(z.re).max(checker.graph.level(z.im)) <= Level::Params) {
                return Ok(array);
            }
            let message = "a start value cannot read a coordinate or `t`; name what they share with `params` or `let`";
            Err(checker.report.error(site, message))
        };
        let mut starts = None;
        let entries = statements
            .iter()
            .flat_map(|statement| if let Statement::State(list) = statement { &list[..] } else { &[] });
        for Coordinate { place, start, .. } in entries {
            let Some(start) = start else { continue };
            let starts = starts.get_or_insert_with(|| vec![Id::ZERO; self.coordinates.len()]);
            if let Some(Meaning::Variables(whole)) = self.find(TOP, &place.name.text).cloned()
                && whole.are_coordinates()
                && let Ok(array) = self.array(start, (&place.name.text, &whole.sizes), &read)
                && let Ok(values) = self.values_of((place, &whole), array, start.site)
            {
                values.into_iter().for_each(|(i, value)| starts[i] = self.graph.relax(&[value])[0]);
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
                let array = self.array(&binding.value, (&name.text, &sizes), &|checker, array, site| {
                    let mut parts = array.entries.iter().flat_map(|z| [z.re, z.im]);
                    parts.try_for_each(|part| checker.known(part, site, "a `const`").map(|_| ()))?;
                    Ok(array.clone())
                });
                array.map(|array| Meaning::Const(array.into()))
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

    /// Every equation, reaction, map and `when` in every turn of its loops. Declares the `let`s on the way.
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
                Statement::Equation(..)
                | Statement::Balance(_)
                | Statement::Reaction(_)
                | Statement::Frozen { .. }
                | Statement::When { .. } => instances.push((scope, statement)),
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
