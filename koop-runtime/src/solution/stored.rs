//! Solutions through serde.

use core::fmt;
use core::marker::PhantomData;
use std::string::String;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::Text;
use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Record, Solution};
use crate::error::Cause;
use crate::method::Stats;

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

impl<T: Real + Serialize> Serialize for Record<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            version: if self.stats.implicit == 0 { 1 } else { VERSION },
            names: self.names().map(String::from).collect(),
            start_time: self.span[0],
            times: self.times.clone(),
            states: self.points().map(|(_, u)| u.to_vec()).collect(),
            final_time: self.span[1],
            final_state: self.final_state().to_vec(),
            events: self.events().map(|(time, u, index)| StoredCrossing { time, state: u.to_vec(), index }).collect(),
            steps: self.stats.steps,
            rejected: self.stats.rejected,
            implicit: self.stats.implicit,
        }
        .serialize(serializer)
    }
}

impl<T: Real> Record<T> {
    /// Reads one that has so many coordinates, or any number.
    pub(crate) fn read<'de, D: Deserializer<'de>>(deserializer: D, count: Option<usize>) -> Result<Self, D::Error>
    where
        T: Deserialize<'de>,
    {
        let stored = deserializer.deserialize_struct("Solution", FIELDS, Reader::<T>(PhantomData))?;
        let (n, direction) = (
            count.unwrap_or(stored.names.len().max(1)),
            T::of(if stored.final_time < stored.start_time { -1.0 } else { 1.0 }),
        );
        if stored.names.len() != n {
            return Err(D::Error::custom(format_args!("the solution has {} coordinates, not {n}", stored.names.len())));
        } else if stored.times.len() != stored.states.len() || !stored.times.is_sorted_by_key(|&t| t * direction) {
            return Err(D::Error::custom(
                "the solution's times are out of order, or do not match its states in number",
            ));
        }
        let flat = |states: &mut dyn Iterator<Item = &Vec<T>>| {
            let checked =
                |u: &Vec<T>| Cause::Length.unless(u.len() == n, [n as f64, u.len() as f64]).map_err(D::Error::custom);
            let mut all = Vec::new();
            for u in states {
                checked(u)?;
                all.extend_from_slice(u);
            }
            Ok::<_, D::Error>(all)
        };
        Ok(Self {
            names: stored.names.iter().map(|name| Text::from(name.as_str())).collect(),
            states: flat(&mut stored.states.iter().chain([&stored.final_state]))?,
            event_states: flat(&mut stored.events.iter().map(|event| &event.state))?,
            events: stored.events.iter().map(|event| (event.time, event.index)).collect(),
            times: stored.times,
            span: [stored.start_time, stored.final_time],
            stats: Stats { steps: stored.steps, rejected: stored.rejected, implicit: stored.implicit },
            replay: None,
            is_stored: true,
        })
    }
}

impl<T: Real + Serialize, const N: usize> Serialize for Solution<T, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

impl<'de, T: Real + Deserialize<'de>, const N: usize> Deserialize<'de> for Solution<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::read(deserializer, Some(N)).map(Self::of)
    }
}
