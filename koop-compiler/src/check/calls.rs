//! Calls: of the language's functions, of `fn`s, tables and `extern`s, and of `diff`.

use koop_core::program::PIECE;

use super::Lookup;
use super::arrays::OfArrays;
use super::names::{Checker, Meaning, Scope, ScopeId};
use super::values::{Array, Value};
use crate::graph::{Complex, Function, Graph, Id, Op, Var};
use crate::limits::DIMENSIONS;
use crate::report::{Reported, Site, suggestion};
use crate::syntax::{Definition, Expr, Kind, Name};

/// The nodes that `diff` can pass in the time that one term takes to expand.
const NODES_TO_A_TERM: usize = 4;
/// What the docs and messages call the parts of a table's piece.
const PARTS: [&str; PIECE] = ["from", "to", "origin", "a", "b", "c", "d"];

#[derive(Clone, Copy)]
enum BuiltIn {
    Plain(Function),
    Ceil,
    Clamp,
    Diff,
    OfArrays(OfArrays),
}

fn built_ins() -> impl Iterator<Item = (&'static str, BuiltIn)> {
    let aliases = [("log", Function::Ln), ("powi", Function::Pow)];
    let plain = Function::PUBLIC.iter().map(|&function| (function.name(), function)).chain(aliases);
    let others = [("ceil", BuiltIn::Ceil), ("clamp", BuiltIn::Clamp), ("diff", BuiltIn::Diff)];
    let of_arrays = OfArrays::ALL.map(|(name, function)| (name, BuiltIn::OfArrays(function)));
    plain.map(|(name, function)| (name, BuiltIn::Plain(function))).chain(others).chain(of_arrays)
}

pub fn is_built_in(name: &str) -> bool {
    built_ins().any(|(known, _)| known == name)
}

impl Lookup {
    /// The parameters of its piece.
    pub fn piece(&self, g: &mut Graph) -> [Id; PIECE] {
        std::array::from_fn(|k| g.var(Var::Param(self.first + k)))
    }

    /// Whether the variable is one of those.
    pub fn owns(&self, var: Var) -> bool {
        matches!(var, Var::Param(k) if (self.first..self.first + PIECE).contains(&k))
    }
}

impl<'a> Checker<'a> {
    /// A call at `site`, with `depth` levels around it. What the user has declared wins over the language's own.
    pub fn call(
        &mut self,
        scope: ScopeId,
        name: &Name,
        arguments: &'a [Expr],
        (site, depth): (Site, usize),
    ) -> Result<Value, Reported> {
        let is_callable =
            |meaning: &&Meaning<'_>| matches!(meaning, Meaning::Function(..) | Meaning::Table(_) | Meaning::Extern(_));
        let declared =
            self.chain(scope).find_map(|scope| scope.names.get(name.text.as_str()).filter(is_callable)).cloned();
        let built_in = built_ins().find(|&(known, _)| known == name.text).map(|(_, built_in)| built_in);
        if let (None, Some(BuiltIn::Diff)) = (&declared, built_in) {
            self.check_count(name, arguments, &["e", "x"], site)?;
            return self.derivative(scope, &arguments[0], &arguments[1], site).map(Value::from);
        }
        let reads = self.time_reads;
        let mut values = Vec::new();
        for argument in arguments {
            values.push(self.numbers(scope, argument));
        }
        let usual = |count| ["x", "y", "z"].into_iter().cycle().take(count).collect();
        let example: Vec<&str> = match (&declared, built_in) {
            (Some(Meaning::Function(definition, _)), _) => {
                definition.arguments.iter().map(|name| name.text.as_str()).collect()
            }
            (Some(Meaning::Extern(number)), _) => usual(self.externs[*number].arity),
            (None, Some(BuiltIn::Plain(function))) => usual(function.arity()),
            (None, Some(BuiltIn::Clamp)) => vec!["x", "low", "high"],
            (None, Some(BuiltIn::OfArrays(function))) => function.arguments().to_vec(),
            (None, None) => return Err(self.unknown_function(scope, name, self.time_reads > reads)),
            _ => usual(1),
        };
        self.check_count(name, arguments, &example, site)?;
        let values = values.into_iter().collect::<Result<Vec<_>, _>>()?;
        match (&declared, built_in) {
            (&Some(Meaning::Function(definition, home)), _) => {
                let bound = values.into_iter().map(|array| Meaning::Bound(array.into()));
                self.deeper(depth, (site, "let fewer `fn`s call one another"), |checker| {
                    checker.expand_function(definition, home, bound, name.site)
                })?
            }
            (None, Some(BuiltIn::OfArrays(function))) => self.call_on_arrays(function, &values, site).map(Value::from),
            _ => self
                .entrywise(&values, site, |checker, entries| {
                    checker.call_on_numbers((name, &declared, built_in), entries, site)
                })
                .map(Value::from),
        }
    }

    /// A call of a function of numbers, which is declared or else built in.
    fn call_on_numbers(
        &mut self,
        (name, declared, built_in): (&Name, &Option<Meaning<'a>>, Option<BuiltIn>),
        entries: &[Complex],
        site: Site,
    ) -> Result<Complex, Reported> {
        let (g, values) = (&mut self.graph, Vec::from_iter(entries.iter().map(|entry| entry.re)));
        if !entries.iter().all(|entry| entry.is_real()) {
            return match (declared, built_in) {
                (None, Some(BuiltIn::Plain(Function::Exp))) => Ok(g.exponential(entries[0])),
                (None, Some(BuiltIn::Plain(Function::Abs))) => Ok(Complex::real(g.size(entries[0]))),
                _ => {
                    let message =
                        format!("`{}` takes real numbers; write it with `exp`, `abs`, `arg`, `re` and `im`", name.text);
                    Err(self.report.error(site, message))
                }
            };
        }
        Ok(Complex::real(match (declared, built_in) {
            (&Some(Meaning::Table(table)), _) => self.look_up(table, values[0], site)?,
            (&Some(Meaning::Extern(number)), _) => g.foreign(number, &values),
            (_, Some(BuiltIn::Plain(function))) => {
                g.call_with(function, values[0], values.get(1).copied().unwrap_or(Id::ZERO))
            }
            (_, Some(BuiltIn::Clamp)) => {
                let raised = g.call_with(Function::Max, values[0], values[1]);
                g.call_with(Function::Min, raised, values[2])
            }
            _ => -g.call(Function::Floor, -values[0]),
        }))
    }

    fn check_count(&mut self, name: &Name, arguments: &[Expr], example: &[&str], site: Site) -> Result<(), Reported> {
        let (text, count, given) = (&name.text, example.len(), arguments.len());
        if count == given {
            return Ok(());
        }
        self.spend(count, site)?;
        let (plural, example) = (if count == 1 { "" } else { "s" }, example.join(", "));
        Err(self.report.error(
            site,
            format!("`{text}` takes {count} argument{plural}, but has {given}; write `{text}({example})`"),
        ))
    }

    fn unknown_function(&mut self, scope: ScopeId, name: &Name, is_timed: bool) -> Reported {
        let text = &name.text;
        let message = match (self.find(scope, text), text.strip_prefix("log").filter(|base| base.parse::<u8>().is_ok()))
        {
            (Some(Meaning::Broken), _) => return Reported,
            (None, None) if self.system.has_holes => return Reported,
            (_, Some(base)) => format!("unknown function `{text}`; write `ln(x) / ln({base})`"),
            (Some(Meaning::Variables(whole)), _) if is_timed && whole.are_coordinates() => format!(
                "the language has no delays, so `{text}` can be read only at the present time; write `{text}`, or to multiply, `{text} * (…)`"
            ),
            (Some(_), _) => {
                format!("`{text}` is not a function; to multiply, write `{text} * (…)`, and to index, `{text}[…]`")
            }
            _ => {
                return self.explain(name, |checker| {
                    // Those of arrays would make the list too long to read.
                    let of_numbers = built_ins().filter(|(_, built_in)| !matches!(built_in, BuiltIn::OfArrays(_)));
                    let names = Vec::from_iter(of_numbers.map(|(name, _)| name));
                    let declared = checker.functions.values().map(|(definition, ..)| &definition.name);
                    let declared = declared
                        .chain(checker.tables.iter().map(|table| &table.name))
                        .chain(checker.externs.iter().map(|known| &known.name));
                    let advice = format!(
                        "define it with `fn`, or name a Rust function with `extern`; the language has {}",
                        names.join(", ")
                    );
                    // They are also plain words, which lie near others: `density` is no slip for `identity`.
                    let may_be_meant = |name: &&str| names.contains(name) || name.chars().next() == text.chars().next();
                    let known = built_ins()
                        .map(|(name, _)| name)
                        .filter(may_be_meant)
                        .chain(declared.map(|name| name.text.as_str()));
                    format!("unknown function `{text}`; {}", suggestion(text, known, &advice))
                });
            }
        };
        self.report.error(name.site, message)
    }

    /// The body of a `fn` that was stated in the scope `home`, with these meanings for its arguments.
    fn expand_function(
        &mut self,
        definition: &'a Definition,
        home: ScopeId,
        arguments: impl Iterator<Item = Meaning<'a>>,
        site: Site,
    ) -> Result<Value, Reported> {
        if let Some(first) = self.open_functions.iter().position(|&open| std::ptr::eq(open, definition)) {
            let cycle = self.open_functions[first..].iter().chain([&definition]);
            let names: Vec<_> = cycle.map(|open| format!("`{}`", open.name.text)).collect();
            let cycle = if names.len() == 2 { format!("{} calls itself", names[0]) } else { names.join(" calls ") };
            return Err(self.report.error(site, format!("a `fn` is expanded where it is called, so it cannot be recursive: {cycle}; write a `sum` or an indexed `let`")));
        }
        self.functions.entry(definition.name.site).and_modify(|(.., is_called)| *is_called = true);
        let names = definition.arguments.iter().map(|name| name.text.as_str()).zip(arguments).collect();
        let inner = self.scopes.len();
        self.scopes.push(Scope { parent: home, names });
        self.open_functions.push(definition);
        let value = self.lower(inner, &definition.body);
        self.open_functions.pop();
        self.scopes.truncate(inner);
        value
    }

    /// Reports what is wrong with each `fn` that nothing calls, whatever its arguments might be.
    pub fn report_unused_functions(&mut self) {
        for place in self.functions.keys().copied().collect::<Vec<_>>() {
            if let (definition, home, false) = self.functions[&place] {
                let unknown = std::iter::repeat_with(|| Meaning::Broken);
                let _ = self.expand_function(definition, home, unknown, definition.name.site);
            }
        }
    }

    /// A table's value: the cubic of the piece that this look-up stands on.
    fn look_up(&mut self, table: usize, argument: Id, site: Site) -> Result<Id, Reported> {
        if self.in_map && self.graph.reads(&[argument]).contains(&Var::Step) {
            return Err(self.report.error(
                site,
                "a frozen map cannot read a table at a moving argument; remove the line to have the flow derived",
            ));
        }
        let known = self.known_lookups.get(&(table, argument)).copied();
        let lookup = known.unwrap_or(Lookup { table, argument, first: self.param_names.len() });
        if known.is_none() {
            if lookup.first + PIECE > self.limits.numbers {
                let limit = self.limits.numbers;
                return Err(self.report.error(site, format!("each place that reads a table counts as {PIECE} parameters, and this passes the limit of {limit}; read tables in fewer places")));
            }
            self.param_names.extend(PARTS.map(|part| format!("{}.{part}", self.tables[table].name.text)));
            self.defaults.resize(self.param_names.len(), 0.0.into());
            self.lookups.push(lookup);
            self.known_lookups.insert((table, argument), lookup);
        }
        let g = &mut self.graph;
        let [.., origin, a, b, c, d] = lookup.piece(g);
        let way = g.unfused_add(argument, -origin);
        Ok([c, b, a].into_iter().fold(d, |sum, coefficient| g.mul_add(way, sum, coefficient)))
    }

    /// `diff(of, by)`. The indices of `by` come last.
    fn derivative(&mut self, scope: ScopeId, of: &'a Expr, by: &'a Expr, site: Site) -> Result<Array, Reported> {
        const KINDS: &str = "`diff` is by a coordinate, a parameter or `t`";
        self.has_derivatives = true;
        if let Kind::Place(place) = &by.kind
            && matches!(self.find(scope, &place.name.text), Some(Meaning::Lets(_)))
        {
            let text = &place.name.text;
            return Err(self.report.error(
                by.site,
                format!("{KINDS}, and `{text}` is a `let`; differentiate by what it reads, and use the chain rule"),
            ));
        }
        let (values, variables) = (self.numbers(scope, of), self.numbers(scope, by));
        let var = |variable: &Complex| match self.graph.node(variable.re).op {
            Op::Var(var @ (Var::State(_) | Var::Param(_) | Var::Time))
                if !variable.re.is_negated() && variable.is_real() =>
            {
                Some(var)
            }
            _ => None,
        };
        let Array { sizes, entries } = variables?;
        let Some(vars) = entries.iter().map(var).collect::<Option<Vec<_>>>() else {
            return Err(self.report.error(by.site, format!("{KINDS}, and this is none of those; name one")));
        };
        let (values, mut entries) = (values?, Vec::new());
        if values.sizes.len() + sizes.len() > DIMENSIONS {
            return Err(self
                .report
                .error(site, format!("this passes the limit of {DIMENSIONS} dimensions; index a part of it")));
        }
        for (value, &var) in values.entries.iter().flat_map(|value| vars.iter().map(move |var| (value, var))) {
            self.spend(usize::from(!sizes.is_empty()), site)?;
            entries.push(Complex { re: self.partial(value.re, var, site)?, im: self.partial(value.im, var, site)? });
        }
        Ok(Array { sizes: [values.sizes, sizes].concat(), entries })
    }

    /// The derivative of one number by one variable.
    fn partial(&mut self, value: Id, var: Var, site: Site) -> Result<Id, Reported> {
        let before = self.graph.len();
        self.spend(self.graph.under(&[value]).len() / NODES_TO_A_TERM, site)?;
        let slope = self.graph.derivative(value, var);
        self.spend(self.graph.len() - before, site)?;
        let nodes = if self.externs.is_empty() { Vec::new() } else { self.graph.under(&[slope]) };
        match nodes
            .into_iter()
            .find_map(|id| if let Op::Foreign(number, Some(_)) = self.graph.node(id).op { Some(number) } else { None })
        {
            Some(number) => {
                let text = &self.externs[number].name.text;
                Err(self.report.error(site, format!("`diff` cannot see into the `extern` function `{text}`; write it with `fn`, or give its derivative as another `extern`")))
            }
            None => Ok(slope),
        }
    }
}
