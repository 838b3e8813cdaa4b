//! The range of an axis, and its ticks.

use std::format;
use std::string::String;
use std::vec::Vec;

/// The share of the data's width that is left clear at each end.
const MARGIN: f64 = 0.02;
/// An axis that is narrower than this share of its distance from zero counts from an offset.
const NARROW: f64 = 1e-4;
/// Sizes are kept between this and its inverse, so that widths and steps stay in range.
pub(super) const VAST: f64 = 1e300;

/// On a logarithmic axis, its numbers are exponents.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// What its ends are counted from. A conserved quantity may vary only in its last digits.
    offset: f64,
    low: f64,
    high: f64,
    is_logarithmic: bool,
}

/// `count` times ten to the `power`, as a number that a tick of an axis with this largest `size` shows.
fn shown(count: f64, power: i32, size: f64) -> String {
    let value: f64 = format!("{count}e{power}").parse().unwrap_or(0.0);
    if count == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&size) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

impl Axis {
    /// From `low` to `high`, with room around them if they are only the ends of the data.
    pub(super) fn new([low, high]: [f64; 2], is_logarithmic: bool, is_given: bool) -> Self {
        let (size, mut axis) = (low.abs().max(high.abs()), Self { offset: 0.0, low, high, is_logarithmic });
        if high - low < 1.0 / VAST && !is_logarithmic {
            return axis.widened(if size > 1.0 / VAST { 0.2 * size } else { 2.0 });
        } else if is_logarithmic {
            return if is_given && low < high {
                axis
            } else {
                Self { low: low.floor(), high: high.floor() + 1.0, ..axis }
            };
        } else if high - low < NARROW * size {
            // The fewest digits that leave the rest no wider than the axis.
            let rounded = (0..17).filter_map(|digits| format!("{:.digits$e}", low.midpoint(high)).parse::<f64>().ok());
            let offset = { rounded }.find(|offset| (offset - low).abs() <= 10.0 * (high - low)).unwrap_or(low);
            axis = Self { offset, low: low - offset, high: high - offset, ..axis };
        }
        if is_given { axis } else { axis.widened(axis.width() * (1.0 + 2.0 * MARGIN)) }
    }

    pub(super) fn width(self) -> f64 {
        self.high - self.low
    }

    /// As wide as this, about the same middle.
    pub(super) fn widened(self, width: f64) -> Self {
        let more = (width - self.width()).max(0.0) / 2.0;
        Self { low: self.low - more, high: self.high + more, ..self }
    }

    /// The share of the way along it at which a value lies.
    pub(super) fn share(self, value: f64) -> f64 {
        (((value - self.offset) - self.low) / self.width()).clamp(-1e9, 1e9)
    }

    /// Its label, which says what the ticks are counted from.
    pub(super) fn label(self, name: &str) -> String {
        let (sign, size) = (if self.offset > 0.0 { '−' } else { '+' }, self.offset.abs());
        match size {
            0.0 => name.into(),
            1e-3..1e9 => format!("{name} {sign} {size}"),
            _ => format!("{name} {sign} {size:e}"),
        }
    }

    /// At most about so many round ticks: the share of the way to each, and its text.
    pub(super) fn ticks(self, most: f64) -> Vec<(f64, String)> {
        if self.is_logarithmic && self.width() < 1.0 {
            let [low, high] = [self.low, self.high].map(|end| 10_f64.powf(end));
            let plain = Self { low, high, is_logarithmic: false, ..self };
            let place = |share: f64| self.share((low + share * plain.width()).log10());
            return plain.ticks(most).into_iter().map(|(share, text)| (place(share), text)).collect();
        }
        let least = if self.is_logarithmic { (self.width() / most).max(1.0) } else { self.width() / most };
        let power = least.log10().floor() as i32;
        let unit: f64 = format!("1e{power}").parse().unwrap_or(least);
        let multiple = [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * unit >= least).unwrap_or(10.0);
        let [first, last] = [self.low, self.high].map(|end| end / (multiple * unit));
        let counts = ((first - 1e-9).ceil() as i64..=(last + 1e-9).floor() as i64).map(|k| k as f64 * multiple);
        let text = |count: f64| {
            if self.is_logarithmic {
                format!("1e{}", count * unit)
            } else {
                shown(count, power, self.low.abs().max(self.high.abs()))
            }
        };
        counts.map(|count| ((count * unit - self.low) / self.width(), text(count))).collect()
    }
}
