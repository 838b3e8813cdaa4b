//! Solutions through serde.

use std::string::{String, ToString};
use std::vec::Vec;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Names, Solution};
use crate::method::Point;
use crate::number::{DoubleDouble, Real};
use crate::run::{Crossing, Stats};
use crate::system::to_state;

/// Raised, with a migration from the old form, whenever `Stored` changes.
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<T> {
    version: u32,
    names: Vec<String>,
    start_time: T,
    times: Vec<T>,
    states: Vec<Vec<T>>,
    final_time: T,
    final_state: Vec<T>,
    events: Vec<StoredCrossing<T>>,
    steps: u64,
    rejected: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Crossing")]
struct StoredCrossing<T> {
    time: T,
    state: Vec<T>,
    index: usize,
}

impl<T: Real + Serialize, const N: usize> Serialize for Solution<T, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            version: VERSION,
            names: self.names().map(String::from).to_vec(),
            start_time: self.start_time,
            times: self.times.clone(),
            states: self.states.iter().map(|u| u.to_vec()).collect(),
            final_time: self.end.t,
            final_state: self.end.u.to_vec(),
            events: self
                .events
                .iter()
                .map(|event| StoredCrossing { time: event.time, state: event.state.to_vec(), index: event.index })
                .collect(),
            steps: self.stats.steps,
            rejected: self.stats.rejected,
        }
        .serialize(serializer)
    }
}

impl<'de, T: Real + Deserialize<'de>, const N: usize> Deserialize<'de> for Solution<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::<T>::deserialize(deserializer)?;
        if stored.version != VERSION {
            return Err(D::Error::custom(format_args!(
                "this koop reads solutions of version {VERSION}, not {}",
                stored.version
            )));
        }
        if stored.names.len() != N {
            return Err(D::Error::custom(format_args!("the solution has {} coordinates, not {N}", stored.names.len())));
        }
        let direction = T::of(if stored.final_time < stored.start_time { -1.0 } else { 1.0 });
        if stored.times.len() != stored.states.len() || !stored.times.is_sorted_by_key(|&t| t * direction) {
            return Err(D::Error::custom(
                "the solution's times are out of order, or do not match its states in number",
            ));
        }
        let state = |u: &[T]| to_state(u).map_err(D::Error::custom);
        Ok(Self {
            names: Names::Stored(stored.names),
            times: stored.times,
            states: stored.states.iter().map(|u| state(u)).collect::<Result<_, _>>()?,
            events: stored
                .events
                .iter()
                .map(|event| Ok(Crossing { time: event.time, state: state(&event.state)?, index: event.index }))
                .collect::<Result<_, _>>()?,
            start_time: stored.start_time,
            end: Point { t: stored.final_time, u: state(&stored.final_state)? },
            stats: Stats { steps: stored.steps, rejected: stored.rejected },
            replay: None,
        })
    }
}

/// As decimal text, which reads back exactly in any format.
impl Serialize for DoubleDouble {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&format_args!("{self:?}").to_string())
    }
}

impl<'de> Deserialize<'de> for DoubleDouble {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
    }
}
