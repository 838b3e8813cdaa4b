//! What each name stands for, in each turn of each loop.

use std::collections::BTreeMap;

use super::places::Variables;
use super::values::Value;
use super::{Lookup, Param};
use crate::graph::{FastMap, Graph, Id, Table};
use crate::limits::{self, Limits};
use crate::report::{Report, Reported, Site, suggestion};
use crate::syntax::{Binding, Definition, Expr, Extern, Name, Place, Statement, System, TableName};

/// The graph holds constants, derivatives and both forms of each sum beside a system's operations. With this many
/// nodes for each operation of the limit, the system is far over that, and expansion stops to spare the memory.
const NODES_TO_AN_OPERATION: usize = 20;
/// The unknown names for which a near one is sought. That is slow, and a report has room for only half as many.
const MOST_EXPLAINED: usize = 200;

/// Words that not even `r#` makes into names.
pub fn is_reserved(name: &str) -> bool {
    ["self", "Self", "super", "crate", "_"].contains(&name)
}

/// A scope by its place in `Checker::scopes`.
pub type ScopeId = usize;
pub const TOP: ScopeId = 0;

#[derive(Clone)]
pub enum Meaning<'a> {
    Variables(Variables),
    /// Not yet evaluated.
    PendingConst(&'a Binding),
    /// Being evaluated.
    OpenConst,
    Const(Value),
    /// A `let` for each list of indices, by its place in `Checker::lets`.
    Lets(std::rc::Rc<BTreeMap<Vec<i64>, usize>>),
    /// A `fn`, with the scope that it was stated in.
    Function(&'a Definition, ScopeId),
    /// By its place in `Checker::tables`.
    Table(usize),
    /// By its place in `Checker::externs`.
    Extern(usize),
    /// A loop variable, an argument, or the time of a map.
    Bound(Value),
    /// Declared, but what it holds is not known yet.
    Unsized,
    /// Its declaration has an error.
    Broken,
}

pub struct Scope<'a> {
    pub parent: ScopeId,
    pub names: BTreeMap<&'a str, Meaning<'a>>,
}

pub enum Progress {
    Waiting,
    Open,
    /// Its errors are held back until it is used, since an `if` on indices may never use it.
    Done {
        value: Result<Value, Reported>,
        errors: Report,
        timed: bool,
    },
}

/// One instance of a `let`.
pub struct Let<'a> {
    pub name: &'a Name,
    pub value: &'a Expr,
    pub scope: ScopeId,
    pub progress: Progress,
}

pub struct Checker<'a> {
    pub system: &'a System,
    pub limits: Limits,
    pub graph: Graph,
    pub report: Report,
    pub scopes: Vec<Scope<'a>>,
    pub lets: Vec<Let<'a>>,
    /// The `let`s being evaluated, outermost first.
    pub open_lets: Vec<usize>,
    /// The `fn`s being expanded, likewise.
    pub open_functions: Vec<&'a Definition>,
    /// Each `fn`, with its first scope, and whether it has been called. They are by the places of their names.
    pub functions: BTreeMap<Site, (&'a Definition, ScopeId, bool)>,
    pub tables: Vec<TableName>,
    pub externs: Vec<Extern>,
    pub lookups: Vec<Lookup>,
    /// The same, by table and argument.
    pub known_lookups: FastMap<(usize, Id), Lookup>,
    /// Whether the expression being lowered is a frozen map.
    pub in_map: bool,
    /// Whether it is part of an equation, which may read rates; and how often one has.
    pub in_equation: bool,
    pub rate_reads: usize,
    /// Whether it is a size, a bound or an index.
    pub in_integer: bool,
    /// The message for each unknown name so far.
    explained: FastMap<Site, String>,
    pub coordinates: Vec<String>,
    /// Each `state` entry with its number of coordinates, by the first of them.
    pub declared: BTreeMap<usize, (Site, usize)>,
    /// Whether every coordinate is known.
    pub sized: bool,
    /// Whether something was lost to an error, so that what seems to be missing may not be.
    pub has_holes: bool,
    pub params: Vec<Param>,
    /// With the pieces of the look-ups after them.
    pub param_names: Vec<String>,
    pub defaults: Vec<koop_core::number::DoubleDouble>,
    /// Whether `diff` has been met.
    pub has_derivatives: bool,
    /// How often `t` has been met.
    pub time_reads: usize,
    /// The sums that stand alone as written, as one in brackets does, and are not just the start of a longer one.
    pub whole_sums: Table<()>,
    /// How much of `limits::DEFINITIONS` is in use.
    pub depth: usize,
    /// What is left of the limit on expansion.
    pub budget: Option<usize>,
    /// Where it ran out.
    pub exhausted: Option<Site>,
}

/// Whether any map in these statements calls its time `name`.
fn names_map_time(statements: &[Statement], name: &str) -> bool {
    statements.iter().any(|statement| match statement {
        Statement::Frozen { time, .. } => time.text == name,
        Statement::For(_, body) => names_map_time(body, name),
        _ => false,
    })
}

impl<'a> Checker<'a> {
    pub fn new(system: &'a System, limits: Limits, report: Report) -> Self {
        Self {
            system,
            limits,
            graph: Graph::new(),
            report,
            scopes: vec![Scope { parent: TOP, names: BTreeMap::new() }],
            lets: Vec::new(),
            open_lets: Vec::new(),
            open_functions: Vec::new(),
            functions: BTreeMap::new(),
            tables: Vec::new(),
            externs: Vec::new(),
            lookups: Vec::new(),
            known_lookups: FastMap::default(),
            in_map: false,
            in_equation: false,
            rate_reads: 0,
            in_integer: false,
            explained: FastMap::default(),
            coordinates: Vec::new(),
            declared: BTreeMap::new(),
            sized: true,
            has_holes: system.has_holes,
            params: Vec::new(),
            param_names: Vec::new(),
            defaults: Vec::new(),
            has_derivatives: false,
            time_reads: 0,
            whole_sums: Table::new(),
            depth: 0,
            budget: Some(limits.expansion),
            exhausted: None,
        }
    }

    fn has_visited_too_much(&self) -> bool {
        self.graph.visits() > self.limits.visits
    }

    /// Takes from the budget. Only the first overdraft is reported, and that at the end.
    pub fn spend(&mut self, amount: usize, site: Site) -> Result<(), Reported> {
        let has_room =
            self.graph.len() < NODES_TO_AN_OPERATION * self.limits.operations && !self.has_visited_too_much();
        self.budget = self.budget.and_then(|left| left.checked_sub(amount)).filter(|_| has_room);
        if self.budget.is_none() {
            self.exhausted.get_or_insert(site);
            self.has_holes = true;
            return Err(Reported);
        }
        Ok(())
    }

    /// Runs `define` for a definition that `place` uses before it is stated.
    pub fn ahead(&mut self, place: &Place, define: impl FnOnce(&mut Self)) -> Result<(), Reported> {
        self.deeper(place.depth, (place.site, "state each before those that use it"), define)
    }

    /// Runs `work` for a use that has `depth` levels around it, unless that passes the limit.
    pub fn deeper<T>(
        &mut self,
        depth: usize,
        (site, advice): (Site, &str),
        work: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Reported> {
        let (levels, limit) = (depth + 1, limits::DEFINITIONS);
        if self.depth + levels > limit {
            return Err(self
                .report
                .error(site, format!("definitions are nested past the limit of {limit} levels; {advice}")));
        }
        self.depth += levels;
        let done = work(self);
        self.depth -= levels;
        Ok(done)
    }

    /// `stated` are the equations, maps and observables.
    pub fn check_size(&mut self, stated: &[Id]) {
        let (terms, operations) = (self.limits.expansion, self.limits.operations);
        let count = self.graph.operations(stated);
        let has_calls = !self.functions.is_empty() || self.has_derivatives;
        let advice = if has_calls {
            "shorten its loops and sums, or nest its `fn`s and `diff`s less"
        } else {
            "shorten its loops and sums"
        };
        if let Some(site) = self.exhausted.filter(|_| self.has_visited_too_much()) {
            let limit = self.limits.visits;
            self.report.error(site, format!("the system passes the limit of {limit} operations, where a shared one counts for each equation, event and claim that uses it; let fewer of them read its longest sums"));
        } else if let Some(site) = self.exhausted {
            self.report.error(
                site,
                format!("the system expands past the limit of {terms} terms or {operations} operations; {advice}"),
            );
        } else if count > operations {
            self.report.error(
                self.system.name.site,
                format!("the system takes {count} operations, past the limit of {operations}; {advice}"),
            );
        }
    }

    pub fn chain(&self, scope: ScopeId) -> impl Iterator<Item = &Scope<'a>> {
        std::iter::successors(Some(scope), |&scope| (scope != TOP).then(|| self.scopes[scope].parent))
            .map(|scope| &self.scopes[scope])
    }

    pub fn find(&self, scope: ScopeId, name: &str) -> Option<&Meaning<'a>> {
        self.chain(scope).find_map(|scope| scope.names.get(name))
    }

    /// Whether the name may be declared here. If not, that is reported.
    pub fn is_free(&mut self, scope: ScopeId, name: &Name) -> bool {
        let text = &name.text;
        let problem = if text == "t" {
            "`t` is time; choose another name".to_owned()
        } else if is_reserved(text) {
            format!("`{text}` is reserved by Rust; choose another name")
        } else if self.find(scope, text).is_some() {
            format!("`{text}` is declared twice; rename or remove one")
        } else {
            return true;
        };
        self.report.error(name.site, problem);
        false
    }

    /// A scope inside `parent` in which `name` is `value`.
    pub fn scope_with(&mut self, parent: ScopeId, name: &'a Name, value: Id) -> ScopeId {
        self.scopes.push(Scope {
            parent,
            names: BTreeMap::from([(name.text.as_str(), Meaning::Bound(Value::Number(value)))]),
        });
        self.scopes.len() - 1
    }

    /// Reports a name that has no fitting meaning. `message` runs once for it, however often a loop repeats it.
    pub fn explain(&mut self, name: &Name, message: impl FnOnce(&Self) -> String) -> Reported {
        if self.explained.len() < MOST_EXPLAINED && !self.explained.contains_key(&name.site) {
            self.explained.insert(name.site, message(self));
        }
        match self.explained.get(&name.site) {
            Some(message) => self.report.error(name.site, message),
            None => self.report.error(name.site, format!("unknown name `{}`; declare it", name.text)),
        }
    }

    pub fn unknown(&mut self, scope: ScopeId, name: &Name) -> Reported {
        if self.has_holes { Reported } else { self.explain(name, |checker| checker.why_unknown(scope, &name.text)) }
    }

    fn why_unknown(&self, scope: ScopeId, text: &str) -> String {
        if names_map_time(&self.system.statements, text) {
            format!("`{text}` is the time variable of a frozen map, and has a meaning only there; for time, write `t`")
        } else if super::calls::is_built_in(text) {
            format!("`{text}` is a function; write `{text}(…)`")
        } else {
            let known = self.chain(scope).flat_map(|scope| scope.names.keys().copied()).chain(["t", "pi"]);
            let otherwise = if text == "e" {
                "for Euler's number, write `exp(1)`, and for a power of it, `exp(x)`"
            } else if self.in_integer && !text.contains(char::is_lowercase) {
                "a Rust `const` cannot be read here, so declare it in the system, as in `const N = 40;`"
            } else if !text.contains(char::is_lowercase) {
                "declare it with `state`, `params`, `const` or `let`; a Rust `const` cannot be read here, so give its value to one of the `params`"
            } else {
                "declare it with `state`, `params`, `const` or `let`"
            };
            format!("unknown name `{text}`; {}", suggestion(text, known, otherwise))
        }
    }
}
