//! Solutions through serde.

use core::fmt;
use core::marker::PhantomData;
use std::string::{String, ToString};
use std::vec::Vec;

use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Names, Solution};
use crate::method::Point;
use crate::number::{DoubleDouble, Real};
use crate::run::{Crossing, Stats};
use crate::system::to_state;

/// The latest version. Version 2 adds `implicit`. A solution is written in the earliest version that
/// holds all of it, so that as many releases as possible can read it.
const VERSION: u32 = 2;

fn known<E: Error>(version: u32) -> Result<u32, E> {
    let unknown = || E::custom(format_args!("this koop reads solutions of versions 1 to {VERSION}, not {version}"));
    if (1..=VERSION).contains(&version) { Ok(version) } else { Err(unknown()) }
}

/// Declares the stored form from the fields of version 1. It is read by hand, because the version decides
/// what follows it, and a format without field names cannot say what is absent.
macro_rules! stored {
    ($($field:ident: $type:ty,)*) => {
        #[derive(Serialize)]
        #[serde(rename = "Solution")]
        struct Stored<T> {
            version: u32,
            $($field: $type,)*
            #[serde(skip_serializing_if = "is_zero")]
            implicit: u64,
        }

        const FIELDS: &[&str] = &["version", $(stringify!($field),)* "implicit"];

        #[derive(Deserialize)]
        #[serde(field_identifier)]
        #[expect(non_camel_case_types, reason = "they are the fields' names")]
        enum Field {
            version,
            $($field,)*
            implicit,
            #[serde(other)]
            Other,
        }

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Stored<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a stored solution")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut values: A) -> Result<Stored<T>, A::Error> {
                let version = known(required(values.next_element()?, "version")?)?;
                $(let $field = required(values.next_element()?, stringify!($field))?;)*
                let implicit = if version > 1 { required(values.next_element()?, "implicit")? } else { 0 };
                Ok(Stored { version, $($field,)* implicit })
            }

            fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Stored<T>, A::Error> {
                let (mut version, mut implicit) = (None, None);
                $(let mut $field = None;)*
                while let Some(field) = entries.next_key()? {
                    match field {
                        Field::version => version = Some(known(entries.next_value()?)?),
                        $(Field::$field => $field = Some(entries.next_value()?),)*
                        Field::implicit => implicit = Some(entries.next_value()?),
                        Field::Other => drop(entries.next_value::<IgnoredAny>()?),
                    }
                }
                let version = required(version, "version")?;
                let implicit = if version > 1 { required(implicit, "implicit")? } else { 0 };
                Ok(Stored { version, $($field: required($field, stringify!($field))?,)* implicit })
            }
        }
    };
}

stored! {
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

struct Reader<T>(PhantomData<T>);

fn required<X, E: Error>(value: Option<X>, name: &'static str) -> Result<X, E> {
    value.ok_or_else(|| E::missing_field(name))
}

fn is_zero(count: &u64) -> bool {
    *count == 0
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
            version: if self.stats.implicit == 0 { 1 } else { VERSION },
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
            implicit: self.stats.implicit,
        }
        .serialize(serializer)
    }
}

impl<'de, T: Real + Deserialize<'de>, const N: usize> Deserialize<'de> for Solution<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = deserializer.deserialize_struct("Solution", FIELDS, Reader::<T>(PhantomData))?;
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
            stats: Stats { steps: stored.steps, rejected: stored.rejected, implicit: stored.implicit },
            replay: None,
        })
    }
}
