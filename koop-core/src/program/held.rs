//! Data that is either part of the executable or on the heap.

use core::ops::Deref;

/// A shared value: static in a compiled system, and counted in a model.
pub enum Held<X: ?Sized + 'static> {
    /// In the executable.
    Static(&'static X),
    /// On the heap.
    #[cfg(feature = "std")]
    Counted(std::sync::Arc<X>),
}

/// A shared slice.
pub type List<X> = Held<[X]>;
/// A shared string.
pub type Text = Held<str>;

impl<X: ?Sized> Held<X> {
    const fn as_static(&self) -> &'static X {
        match self {
            Self::Static(value) => value,
            #[cfg(feature = "std")]
            Self::Counted(_) => panic!("only what is static is known at compile time"),
        }
    }
}

impl<X> List<X> {
    /// Its length at compile time.
    ///
    /// # Panics
    ///
    /// If it is on the heap.
    #[must_use]
    pub const fn static_len(&self) -> usize {
        self.as_static().len()
    }
}

/// The first so many names of a list, at compile time.
///
/// # Panics
///
/// If there are fewer, or any is on the heap.
#[must_use]
pub const fn static_names<const LEN: usize>(list: &List<Text>) -> [&'static str; LEN] {
    let (mut names, mut k) = ([""; LEN], 0);
    while k < LEN {
        names[k] = list.as_static()[k].as_static();
        k += 1;
    }
    names
}

impl<X: ?Sized> Deref for Held<X> {
    type Target = X;

    #[inline(always)]
    fn deref(&self) -> &X {
        match self {
            Self::Static(value) => value,
            #[cfg(feature = "std")]
            Self::Counted(value) => value,
        }
    }
}

impl<X: ?Sized> Clone for Held<X> {
    #[inline]
    fn clone(&self) -> Self {
        match self {
            Self::Static(value) => Self::Static(value),
            #[cfg(feature = "std")]
            Self::Counted(value) => Self::Counted(value.clone()),
        }
    }
}

#[cfg(feature = "std")]
impl<X> FromIterator<X> for List<X> {
    fn from_iter<I: IntoIterator<Item = X>>(items: I) -> Self {
        Self::Counted(items.into_iter().collect())
    }
}

#[cfg(feature = "std")]
impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self::Counted(text.into())
    }
}

/// A place in some table, as little-endian bytes. See [`at`] and [`index`].
pub type Index = [u8; 4];

/// The number that an index holds.
#[inline(always)]
#[must_use]
pub const fn at(index: Index) -> usize {
    u32::from_le_bytes(index) as usize
}

/// The index that holds a number below 2³².
#[inline]
#[must_use]
pub const fn index(at: usize) -> Index {
    (at as u32).to_le_bytes()
}
