//! Complex arithmetic, on real and imaginary parts. On real numbers it builds what real arithmetic does.

use super::{Condition, Function, Graph, Id};

/// A complex number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Complex {
    pub re: Id,
    pub im: Id,
}

impl Complex {
    pub const ZERO: Self = Self::real(Id::ZERO);
    pub const ONE: Self = Self::real(Id::ONE);

    pub const fn real(re: Id) -> Self {
        Self { re, im: Id::ZERO }
    }

    pub fn is_real(self) -> bool {
        self.im == Id::ZERO
    }

    pub fn conj(self) -> Self {
        Self { im: -self.im, ..self }
    }
}

impl std::ops::Neg for Complex {
    type Output = Self;
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl Graph {
    /// `a + b` as written, where a term that is zero was never written.
    fn term_sum(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ZERO || b == Id::ZERO { a.max(b) } else { self.strict_add(a, b) }
    }

    pub(crate) fn plus(&mut self, a: Complex, b: Complex) -> Complex {
        Complex { re: self.term_sum(a.re, b.re), im: self.term_sum(a.im, b.im) }
    }

    pub(crate) fn times(&mut self, a: Complex, b: Complex) -> Complex {
        let [rr, ii, ri, ir] = [[a.re, b.re], [a.im, b.im], [a.re, b.im], [a.im, b.re]].map(|[x, y]| self.mul(x, y));
        Complex { re: self.term_sum(rr, -ii), im: self.term_sum(ri, ir) }
    }

    /// `a/b`, where `b` is not the constant zero.
    pub(crate) fn over(&mut self, a: Complex, b: Complex) -> Complex {
        let (above, below) = match b {
            Complex { re, im: Id::ZERO } => (a, re),
            Complex { re: Id::ZERO, im } => (Complex { re: a.im, im: -a.re }, im),
            _ => (self.times(a, b.conj()), self.squared_size(b)),
        };
        Complex { re: self.div(above.re, below), im: self.div(above.im, below) }
    }

    /// Σ aₖ·bₖ, in order.
    pub(crate) fn sum_of_products(&mut self, pairs: impl IntoIterator<Item = (Complex, Complex)>) -> Complex {
        pairs.into_iter().fold(Complex::ZERO, |sum, (a, b)| {
            let product = self.times(a, b);
            self.plus(sum, product)
        })
    }

    /// `z` to a whole power, by squaring.
    pub(crate) fn whole_power(&mut self, mut z: Complex, exponent: i64) -> Complex {
        let (mut product, mut left) = (Complex::ONE, exponent.unsigned_abs());
        while left > 0 {
            if left % 2 == 1 {
                product = self.times(product, z);
            }
            (z, left) = (self.times(z, z), left / 2);
        }
        if exponent < 0 { self.over(Complex::ONE, product) } else { product }
    }

    pub(crate) fn squared_size(&mut self, z: Complex) -> Id {
        let two = self.integer(2);
        let [re, im] = [z.re, z.im].map(|part| self.power(part, two));
        self.term_sum(re, im)
    }

    pub(crate) fn size(&mut self, z: Complex) -> Id {
        match z {
            Complex { re: part, im: Id::ZERO } | Complex { re: Id::ZERO, im: part } => self.call(Function::Abs, part),
            Complex { re, im } => self.call_with(Function::Hypot, re, im),
        }
    }

    pub(crate) fn exponential(&mut self, z: Complex) -> Complex {
        let [size, cos, sin] =
            [(Function::Exp, z.re), (Function::Cos, z.im), (Function::Sin, z.im)].map(|(f, x)| self.call(f, x));
        Complex { re: self.mul(size, cos), im: self.mul(size, sin) }
    }

    pub(crate) fn either(&mut self, condition: Condition, yes: Complex, no: Complex) -> Complex {
        Complex { re: self.select(condition, yes.re, no.re), im: self.select(condition, yes.im, no.im) }
    }
}
