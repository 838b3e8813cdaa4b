//! Whether the equations conserve a weighted sum of the coordinates, such as a mass.
//!
//! Its weights cancel the field and the rows of the Jacobian at every point. So the rows are taken at
//! scattered points, side by side, and tested for dependence in 32 digits.

use std::collections::BTreeMap;

use super::jacobian::Gradient;
use crate::graph::{Evaluated, Graph, Id, Level, Var, scatter};

/// An entry this far below the terms that made it has cancelled. Rounding leaves 1e-31 of them.
const CANCELLED: f64 = 1e-24;
/// The most entries that an elimination may touch, which takes about a second.
const MOST_WORK: usize = 1_000_000;

type Row = BTreeMap<usize, Evaluated>;

/// True also where it cannot be told. At one point a Jacobian can be singular for other reasons, but
/// most systems are cleared there, at far less cost.
pub fn conserves_a_total(g: &Graph, field: &[Id], jacobian: &[Gradient]) -> bool {
    [1, 2].into_iter().all(|points| are_dependent(rows(g, field, jacobian, points)))
}

/// The Jacobian at each of so many points, then the field. A shared value has a row for each point.
fn rows(g: &Graph, field: &[Id], jacobian: &[Gradient], points: usize) -> Vec<Row> {
    let (n, width) = (field.len(), jacobian.len());
    let roots: Vec<_> = jacobian.iter().flat_map(Gradient::values).chain(field).copied().collect();
    let mut rows = vec![Row::new(); n];
    for point in 0..points {
        // Between 0 and 1, where the usual functions all have values. The parameters stay as they are.
        let inside = |series, slot| (0.2 + 0.6 * scatter(series, slot)).into();
        let value_of = |var| match var {
            Var::Param(k) => inside(0, k),
            Var::State(i) => inside(1 + point, i),
            _ => inside(1 + point, n),
        };
        let mut values = g.evaluate_all(&roots, None, value_of).into_iter();
        for (i, gradient) in jacobian.iter().enumerate() {
            let entries = gradient.keys().map(|j| point * width + j).zip(&mut values);
            if i < n {
                rows[i].extend(entries);
            } else {
                let itself = (point * width + i, Evaluated { value: (-1.0).into(), scale: 1.0 });
                rows.push(entries.chain([itself]).collect());
            }
        }
        for (row, rate) in rows.iter_mut().zip(values) {
            row.insert(points * width + point, rate);
        }
    }
    // A coordinate with a constant rate moves exactly under any sweep.
    let varies = |i: usize| i >= n || g.level(field[i]) == Level::State;
    rows.into_iter().enumerate().filter(|&(i, _)| varies(i)).map(|(_, row)| row).collect()
}

fn are_dependent(rows: Vec<Row>) -> bool {
    let (mut leading, mut work) = (BTreeMap::<usize, (Evaluated, Row)>::new(), 0);
    for mut row in rows {
        loop {
            let Some((column, entry)) = row.pop_first() else { return true };
            if !entry.value.is_finite() || work > MOST_WORK {
                return true;
            }
            if entry.value.to_f64().abs() <= CANCELLED * entry.scale {
                continue;
            }
            let Some((pivot, rest)) = leading.get(&column) else {
                leading.insert(column, (entry, row));
                break;
            };
            let multiple = entry.value / pivot.value;
            for (&column, other) in rest {
                let target = row.entry(column).or_default();
                target.value -= multiple * other.value;
                target.scale = target.scale.max(multiple.to_f64().abs() * other.scale);
            }
            work += rest.len();
        }
    }
    false
}
