//! The operators and the functions of arrays and complex numbers.

use super::names::Checker;
use super::values::{Array, Value};
use crate::graph::{Complex, Function, Id, Relation};
use crate::report::{Reported, Site};
use crate::syntax::Operator;

/// A function that takes whole arrays, or complex numbers.
#[derive(Clone, Copy)]
pub enum OfArrays {
    Dot,
    Cross,
    Outer,
    Norm,
    Transpose,
    Solve,
    Identity,
    Re,
    Im,
    Conj,
    Abs2,
    Arg,
}

impl OfArrays {
    pub const ALL: [(&str, Self); 12] = [
        ("dot", Self::Dot),
        ("cross", Self::Cross),
        ("outer", Self::Outer),
        ("norm", Self::Norm),
        ("transpose", Self::Transpose),
        ("solve", Self::Solve),
        ("identity", Self::Identity),
        ("re", Self::Re),
        ("im", Self::Im),
        ("conj", Self::Conj),
        ("abs2", Self::Abs2),
        ("arg", Self::Arg),
    ];

    /// What a message calls its arguments.
    pub fn arguments(self) -> &'static [&'static str] {
        match self {
            Self::Dot | Self::Cross | Self::Outer | Self::Solve => &["a", "b"],
            Self::Norm | Self::Transpose => &["a"],
            Self::Identity => &["n"],
            Self::Re | Self::Im | Self::Conj | Self::Abs2 | Self::Arg => &["z"],
        }
    }
}

impl Checker<'_> {
    /// Reports arrays that are not what an operation `wants`.
    fn misfit(&mut self, wants: &str, arrays: &[Array], advice: &str, site: Site) -> Reported {
        let shapes = Vec::from_iter(arrays.iter().map(Array::shape)).join(" and ");
        self.report.error(site, format!("{wants}, but has {shapes}; {advice}"))
    }

    /// An operator on two values, of which one at least is no real number.
    pub fn operate_on_arrays(&mut self, operator: Operator, both: [Array; 2], site: Site) -> Result<Value, Reported> {
        use Operator::*;
        let (wants, advice) = match (operator, (both[0].sizes.len(), both[1].sizes.len())) {
            (Mul, (1, 1)) => (
                "`*` takes a number or a matrix on one side",
                "write `dot(a, b)`, `outer(a, b)` or `[a[i] * b[i] for i in 0..N]`",
            ),
            (Mul, (1.., 1..)) => return self.product(&both, site).map(Value::from),
            (Add | Sub, (0, 2..) | (2.., 0)) if both.iter().all(|array| array.entries != [Complex::ZERO]) => {
                ("a sum takes one shape on both sides", "for the diagonal, multiply the number by `identity(n)`")
            }
            (Div, (_, 2..) | (1.., 1)) => {
                ("`/` takes a number below", "write `solve(b, a)` for a matrix, or `[a[i] / b[i] for i in 0..N]`")
            }
            (Power | Rem, (2.., _) | (_, 2..) | (1, 1)) => {
                ("this takes a number, and a number or a vector", "write the product out, or make a list with `for`")
            }
            (Less | LessEq | Greater | GreaterEq | Equal | NotEqual, (0, 0)) => {
                return self.compare(operator, &both, site);
            }
            (Less | LessEq | Greater | GreaterEq | Equal | NotEqual, _) => {
                ("a comparison takes two numbers", "give each array an index, or take its `norm`")
            }
            _ => {
                let found =
                    self.entrywise(&both, site, |checker, z| checker.operate_on_complex(operator, z[0], z[1], site));
                return found.map(Value::from);
            }
        };
        Err(self.misfit(wants, &both, advice, site))
    }

    /// A comparison of numbers that are not both real.
    fn compare(&mut self, operator: Operator, both: &[Array; 2], site: Site) -> Result<Value, Reported> {
        let ([a, b], g) = (both.each_ref().map(|array| array.entries[0]), &mut self.graph);
        let [re, im] = [[a.re, b.re], [a.im, b.im]].map(|[a, b]| g.compare(Relation::Equal, a, b));
        let equal = g.and(re, im);
        match operator {
            Operator::Equal => Ok(Value::Condition(equal)),
            Operator::NotEqual => Ok(Value::Condition(g.not(equal))),
            _ => Err(self.report.error(site, "complex numbers have no order; compare their `re`, `im` or `abs`")),
        }
    }

    fn operate_on_complex(
        &mut self,
        operator: Operator,
        a: Complex,
        b: Complex,
        site: Site,
    ) -> Result<Complex, Reported> {
        let g = &mut self.graph;
        let exponent = g.as_integer(b.re).filter(|_| b.is_real());
        Ok(match (operator, exponent) {
            _ if (a.is_real() && b.is_real()) || (operator == Operator::Div && b == Complex::ZERO) => {
                let value = self.operate(operator, a.re, b.re, site)?;
                Complex::real(self.as_number(value, site)?)
            }
            (Operator::Add, _) => g.plus(a, b),
            (Operator::Sub, _) => g.plus(a, -b),
            (Operator::Mul, _) => g.times(a, b),
            (Operator::Div, _) => g.over(a, b),
            (Operator::Power, Some(exponent)) => g.whole_power(a, exponent),
            (Operator::Power, None) => {
                let message = "a complex power needs a constant whole exponent; write it with `exp`, `abs` and `arg`";
                return Err(self.report.error(site, message));
            }
            _ => {
                return Err(self
                    .report
                    .error(site, "complex numbers have no remainder; take their `re`, `im` or `abs`"));
            }
        })
    }

    /// The product of a matrix and an array. A vector counts as a row on the left, and as a column on the right.
    fn product(&mut self, both @ [a, b]: &[Array; 2], site: Site) -> Result<Array, Reported> {
        let inner = b.sizes[0];
        if a.sizes.last() != Some(&inner) || a.sizes.len().max(b.sizes.len()) > 2 {
            let wants = "a product takes as many columns on the left as rows on the right";
            return Err(self.misfit(wants, both, "make them agree, or `transpose` one", site));
        }
        let width = b.entries.len() / inner;
        self.spend(a.entries.len().saturating_mul(width), site)?;
        let mut entries = Vec::new();
        for row in a.entries.chunks(inner) {
            let column = |j: usize| b.entries[j..].iter().step_by(width).copied();
            entries.extend((0..width).map(|j| self.graph.sum_of_products(row.iter().copied().zip(column(j)))));
        }
        Ok(Array { sizes: [&a.sizes[..a.sizes.len() - 1], &b.sizes[1..]].concat(), entries })
    }

    /// A call with the right number of arguments.
    pub fn call_on_arrays(&mut self, function: OfArrays, arguments: &[Array], site: Site) -> Result<Array, Reported> {
        use OfArrays::*;
        let (a, b, g) = (&arguments[0], &arguments[arguments.len() - 1], &mut self.graph);
        let mut each = |work: fn(&mut crate::graph::Graph, Complex) -> Complex| {
            Ok(Array { sizes: a.sizes.clone(), entries: a.entries.iter().map(|&z| work(g, z)).collect() })
        };
        let wants = match (function, &a.sizes[..], &b.sizes[..]) {
            (Re, ..) => return each(|_, z| Complex::real(z.re)),
            (Im, ..) => return each(|_, z| Complex::real(z.im)),
            (Conj, ..) => return each(|_, z| z.conj()),
            (Abs2, ..) => return each(|g, z| Complex::real(g.squared_size(z))),
            (Arg, ..) => return each(|g, z| Complex::real(g.call_with(Function::Atan2, z.im, z.re))),
            (Norm, ..) if a.entries.len() == 1 => return Ok(Array::single(Complex::real(g.size(a.entries[0])))),
            (Norm, ..) => {
                let squares =
                    Vec::from_iter(a.entries.iter().map(|&z| (Complex::real(g.squared_size(z)), Complex::ONE)));
                let sum = g.sum_of_products(squares).re;
                return Ok(Array::single(Complex::real(g.call(Function::Sqrt, sum))));
            }
            (Dot, [m], [n]) if m == n => {
                return Ok(Array::single(g.sum_of_products(a.entries.iter().copied().zip(b.entries.iter().copied()))));
            }
            (Cross, [3], [3]) => {
                let (a, b) = (&a.entries, &b.entries);
                let entries = [[1, 2], [2, 0], [0, 1]].map(|[j, k]| g.sum_of_products([(a[j], b[k]), (-a[k], b[j])]));
                return Ok(Array { sizes: vec![3], entries: entries.to_vec() });
            }
            (Outer, &[m], &[n]) => {
                let [column, row] =
                    [(a, [m, 1]), (b, [1, n])].map(|(own, sizes)| Array { sizes: sizes.to_vec(), ..own.clone() });
                return self.product(&[column, row], site);
            }
            (Transpose, &[m, n], _) => {
                return Ok(Array {
                    sizes: vec![n, m],
                    entries: (0..m * n).map(|k| a.entries[k % m * n + k / m]).collect(),
                });
            }
            (Solve, [m, n], [rows] | [rows, _]) if m == n && n == rows => {
                let entries = self.solve(&a.entries, &b.entries, site)?.ok_or_else(|| {
                    self.report.error(site, "this matrix is always singular; give `solve` one that has an inverse")
                })?;
                return Ok(Array { sizes: b.sizes.clone(), entries });
            }
            (Identity, ..) => return self.identity(a, site),
            (Dot, ..) => "`dot` takes two vectors of one length",
            (Cross, ..) => "`cross` takes two vectors of 3",
            (Outer, ..) => "`outer` takes two vectors",
            (Transpose, ..) => "`transpose` takes a matrix",
            (Solve, ..) => "`solve` takes a square matrix, and a vector or a matrix with as many rows",
        };
        Err(self.misfit(wants, arguments, "give it that", site))
    }

    fn identity(&mut self, size: &Array, site: Site) -> Result<Array, Reported> {
        let whole = self.graph.as_integer(size.entries[0].re).filter(|_| size.is_single() && size.is_real());
        let Some(n) = whole.and_then(|n| usize::try_from(n).ok()).filter(|&n| n > 0) else {
            return Err(self
                .report
                .error(site, "`identity` takes a size that is known at compile time; write `identity(3)`"));
        };
        self.spend(n.saturating_mul(n), site)?;
        let entry = |k: usize| Complex::real(if k.is_multiple_of(n + 1) { Id::ONE } else { Id::ZERO });
        Ok(Array { sizes: vec![n, n], entries: (0..n * n).map(entry).collect() })
    }
}
