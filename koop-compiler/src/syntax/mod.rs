//! The first stage: tokens to statements. A part that cannot be read is reported and left as a
//! hole, so that the later checks still see the rest.

mod definition;
mod expression;
mod head;
mod include;
mod parser;
mod reaction;
mod statement;
mod system;
mod when;

use std::rc::Rc;

pub use head::{Attribute, Head};
pub use system::{parse, parse_one};

use crate::graph::Number;
use crate::report::Site;

pub struct System {
    pub head: Head,
    pub name: Name,
    pub statements: Vec<Statement>,
    /// Whether a statement was unreadable, so that what seems to be missing may not be.
    pub has_holes: bool,
    /// Whether any of its text is in Greek letters.
    pub has_greek: bool,
}

/// The lines of a doc comment. All the names of one statement may share them.
pub type Docs = Rc<[String]>;

/// A name that the user wrote.
#[derive(Clone)]
pub struct Name {
    /// Without any `r#`.
    pub text: String,
    /// Where.
    pub site: Site,
}

/// A name with its indices or sizes: `x`, `q[i]`, `m[3][3]`.
pub struct Place {
    pub name: Name,
    pub indices: Vec<Expr>,
    /// The levels of nesting around it in its statement.
    pub depth: usize,
    pub site: Site,
}

/// A place with its value: a parameter, a constant, a `let` or an observable.
pub struct Binding {
    pub place: Place,
    pub value: Expr,
    pub docs: Docs,
}

pub struct Range {
    pub variable: Name,
    pub start: Expr,
    pub end: Expr,
    pub inclusive: bool,
}

/// An entry of `state`.
pub struct Coordinate {
    pub place: Place,
    pub start: Option<Expr>,
    /// Whether it is an entry of `complex` instead.
    pub is_complex: bool,
}

/// A coordinate in a reaction, and how many of it take part.
pub struct Species {
    pub count: Expr,
    pub place: Place,
}

/// How fast a reaction goes.
pub enum Law {
    /// With the rate constant forward, and any back.
    MassAction(Expr, Option<Expr>),
    Flux(Expr),
}

pub struct Reaction {
    pub reactants: Vec<Species>,
    pub products: Vec<Species>,
    pub law: Law,
}

/// A `fn`.
pub struct Definition {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub body: Expr,
}

/// An `extern`.
#[derive(Clone)]
pub struct Extern {
    /// What the system calls it.
    pub name: Name,
    /// The number of its arguments.
    pub arity: usize,
    /// Where the path of its function is.
    pub path: Site,
}

/// An entry of `table`.
#[derive(Clone)]
pub struct TableName {
    /// Its name.
    pub name: Name,
    /// Its doc comment.
    pub docs: Docs,
}

/// A line in a `when`.
pub enum Action {
    /// With the operator of `+=` or `-=`, if it is one.
    Assign(Place, Option<Operator>, Expr),
    Stop,
    For(Range, Vec<Action>),
}

pub enum Statement {
    State(Vec<Coordinate>),
    Tables(Vec<TableName>),
    Extern(Extern),
    Function(Definition),
    When {
        condition: Expr,
        actions: Vec<Action>,
        at_start: bool,
    },
    Params(Vec<Binding>),
    Const(Vec<Binding>),
    Let(Binding),
    Equation(Place, Expr),
    /// Any other `left = right`.
    Balance([Expr; 2]),
    Reaction(Reaction),
    Frozen {
        place: Place,
        time: Name,
        map: Expr,
        may_be_partial: bool,
    },
    For(Range, Vec<Statement>),
    /// Those of a file. The parser puts them in its place.
    Included(Vec<Statement>),
    Sweep(Site, Vec<Place>),
    Orders(Vec<Expr>),
    Methods(Vec<Name>),
    Observable {
        binding: Binding,
        invariant: bool,
    },
}

pub struct Expr {
    pub kind: Kind,
    pub site: Site,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Connective {
    Or,
    And,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Less,
    LessEq,
    Greater,
    GreaterEq,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Power,
}

/// What is made of the terms of a range.
#[derive(Clone, Copy, PartialEq)]
pub enum Gathering {
    Sum,
    Product,
    List,
}

pub enum Kind {
    Number(Number),
    /// So many times i.
    Imaginary(Number),
    /// Indices after anything but a name.
    Indexed(Box<Expr>, Vec<Expr>),
    Place(Box<Place>),
    Neg(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one precedence, left to right. Flat, so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// Conditions joined by `||`, or by `&&`.
    Connected(Connective, Vec<Expr>),
    /// With the levels of nesting around it in its statement.
    Call(Name, Vec<Expr>, usize),
    If(Box<[Expr; 3]>),
    Repeated {
        gathering: Gathering,
        range: Box<Range>,
        filter: Option<Box<Expr>>,
        term: Box<Expr>,
    },
    List(Vec<Expr>),
    /// Already reported.
    Hole,
}
