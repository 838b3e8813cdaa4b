//! The system's functions, generic over the scalar: its field, its flows and their hoisted work.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::block::{Cut, Scope, Store, zeroed};
use super::pieces::{Place, ident, whole};
use super::signature::{Inline, Parameter, Signature, Type};
use koop_compiler::graph::{Graph, Id, Level, Var};
use koop_compiler::plan::{Program, Unit};
use koop_compiler::program::{Constants, Numbering};

pub struct Writer<'g> {
    pub graph: &'g mut Graph,
    /// Whether the functions now being written may run on complex numbers or intervals.
    pub complex: bool,
    /// Everything that the functions so far have asked of `constants`.
    pub constants: Constants,
}

/// A function that moves `w` along flows.
pub struct Flow {
    pub definition: TokenStream,
    /// What it reads from its table `c`.
    pub hoisted: Vec<Id>,
}

/// Where flows keep their variables.
fn in_work(var: Var) -> Place {
    match var {
        Var::State(i) => Place::WorkEntry("u", i),
        Var::Moved(i) => Place::WorkEntry("du", i),
        Var::Twin(k) => Place::Entry("twins", k),
        Var::Time => Place::Work("t"),
        Var::Elapsed => Place::Work("dt"),
        Var::Step => Place::Variable("s"),
        Var::Param(k) => Place::Entry("params", k),
    }
}

/// Where all other functions do.
fn at_point(var: Var) -> Place {
    match var {
        Var::State(i) => Place::Entry("u", i),
        Var::Time => Place::Variable("t"),
        other => in_work(other),
    }
}

impl<'g> Writer<'g> {
    pub fn new(graph: &'g mut Graph) -> Self {
        Self { graph, complex: false, constants: Constants::new() }
    }

    fn scope<'a>(
        &'a mut self,
        level: Level,
        hoisted: &'a mut Numbering<Id>,
        place: &'a dyn Fn(Var) -> Place,
    ) -> Scope<'a> {
        Scope { graph: self.graph, level, complex: self.complex, constants: &mut self.constants, hoisted, place }
    }

    /// Statements that carry out `stores`, for a function with these variables.
    pub fn statements(&mut self, variables: &[Parameter], level: Level, stores: &[Store]) -> TokenStream {
        self.scope(level, &mut Numbering::new(), &at_point).block(&[], stores, Cut::IfLong).within(variables)
    }

    /// A function that gives an array of values.
    pub fn array(&mut self, signature: Signature, level: Level, values: &[Id]) -> TokenStream {
        let stores = Store::nonzero(values);
        let (declaration, out) = zeroed("out", values.len());
        let statements = self.statements(&signature.clone().with(out).parameters, level, &stores);
        signature.returning(Type::Array(values.len())).define(quote!(#declaration #statements *out))
    }

    /// A function of time and state.
    pub fn pointwise(&mut self, inline: Inline, name: Ident, values: &[Id]) -> TokenStream {
        let signature = Signature::new(inline, name, &[Parameter::CONSTANTS, Parameter::TIME, Parameter::STATE]);
        self.array(signature, Level::State, values)
    }

    /// A function of the step length.
    pub fn hoist(&mut self, name: Ident, values: &[Id]) -> TokenStream {
        self.array(Signature::new(Inline::Hot, name, &[Parameter::CONSTANTS, Parameter::STEP]), Level::Step, values)
    }

    /// One half of the default solver's Strang step.
    pub fn half_of_strang(&mut self, name: Ident, twins: usize, stages: &[Program]) -> Flow {
        self.flow(name, &[Parameter::Mutable("twins", Type::Array(twins))], &[], stages)
    }

    /// One factor of a composition.
    pub fn unit(&mut self, name: Ident, unit: &Unit) -> Flow {
        self.flow(name, &[], &unit.solves, std::slice::from_ref(&unit.program))
    }

    fn flow(&mut self, name: Ident, more: &[Parameter], solves: &[(usize, [Id; 2])], stages: &[Program]) -> Flow {
        let mut hoisted = Numbering::new();
        let solves: Vec<_> = solves.iter().map(|&(i, formulas)| self.solve(i, formulas, &mut hoisted)).collect();
        let cut = if stages.len() > 1 { Cut::Always } else { Cut::IfLong };
        let mut scope = self.scope(Level::State, &mut hoisted, &in_work);
        let store = |&(var, value)| Store { target: in_work(var), value, replaces: Some(var) };
        let blocks: Vec<_> = (stages.iter())
            .map(|stage| scope.block(&stage.values, &stage.stores.iter().map(store).collect::<Vec<_>>(), cut))
            .collect();

        let table = Parameter::Shared("c", Type::Array(hoisted.items().len()));
        let parameters = [&[Parameter::CONSTANTS, table, Parameter::WORK], more].concat();
        let blocks = blocks.iter().map(|block| block.within(&parameters));
        // Each stage has braces of its own, since each names its parts from `part0`.
        let body = if stages.len() > 1 { quote!(#(#solves)* #({ #blocks })*) } else { quote!(#(#solves)* #(#blocks)*) };
        Flow {
            definition: Signature::new(Inline::Hot, name, &parameters).define(body),
            hoisted: hoisted.items().to_vec(),
        }
    }

    /// The scalar solve of coordinate `i`, given its field and slope.
    fn solve(&mut self, i: usize, [field, slope]: [Id; 2], hoisted: &mut Numbering<Id>) -> TokenStream {
        let step = self.graph.var(Var::Step);
        let place = |var| if var == Var::State(i) { Place::Variable("x") } else { in_work(var) };
        let mut scope = self.scope(Level::State, hoisted, &place);
        let length = scope.given(step);
        let stores = [("f", field), ("slope", slope)].map(|(name, value)| Store {
            target: Place::Variable(name),
            value,
            replaces: None,
        });
        let statements = scope.block(&[], &stores, Cut::Never).within(&[]);
        let (u, du) = (in_work(Var::State(i)), in_work(Var::Moved(i)));
        quote! {
            let moved = rt::midpoint(#u, #length, #[inline(always)] |x: S| {
                let (f, slope);
                #statements
                [f, slope]
            });
            #u = #u + moved;
            #du = #du + moved;
        }
    }

    /// The function `constants`, which gives these values from so many parameters.
    pub fn of_params(&mut self, params: usize, values: &[Id]) -> TokenStream {
        let params = [Parameter::Shared("params", Type::Array(params))];
        self.array(Signature::new(Inline::Hint, ident("constants"), &params), Level::Params, values)
    }

    /// That function and its type, for what has been asked of it. It comes last, when all that is known.
    pub fn finish(mut self, params: usize) -> TokenStream {
        let values = self.constants.items().to_vec();
        let function = self.of_params(params, &values);
        let count = whole(values.len());
        quote! {
            pub const CONSTANTS: usize = #count;
            pub type Constants<S> = [S; CONSTANTS];
            #function
        }
    }
}
