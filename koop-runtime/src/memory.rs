//! Memory whose size is known only at run time, on the stack.
//!
//! The driver learns a system's size as it runs, yet must work with no allocator. This file has all of the runtime's
//! `unsafe`: to fill such memory as it is handed out, where filling all of it at once would double a short run's time.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;

/// A cache line, which is also the widest register.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Line(#[expect(dead_code, reason = "it only takes room")] [u8; 64]);

/// Aligns the caller's stack frame to a line. The compiler does not do that for registers that it only spills, which
/// then straddle cache lines.
#[inline(always)]
pub(crate) fn align_frame() {
    core::hint::black_box(&mut MaybeUninit::<Line>::uninit());
}

/// The most lines that one request takes from the stack, where there is a heap: 512 KB.
const MOST_ON_STACK: usize = 1 << 13;

/// The lines that hold `len` values.
#[inline(always)]
pub(crate) const fn lines<X>(len: usize) -> usize {
    (len * size_of::<X>()).div_ceil(size_of::<Line>())
}

/// Whether so many lines come from the heap.
pub(crate) const fn allocates(lines: usize) -> bool {
    cfg!(feature = "std") && lines > MOST_ON_STACK
}

/// Memory that has not been handed out yet.
#[derive(Default)]
pub(crate) struct Scratch<'a>(&'a mut [MaybeUninit<Line>]);

impl<'a> Scratch<'a> {
    #[inline(always)]
    pub(crate) fn new(lines: &'a mut [MaybeUninit<Line>]) -> Self {
        Self(lines)
    }

    /// `len` values, each made from its place. Panics if fewer than `lines::<X>(len)` are left.
    #[inline(always)]
    pub(crate) fn take_with<X: Copy>(&mut self, len: usize, mut value: impl FnMut(usize) -> X) -> &'a mut [X] {
        const { assert!(align_of::<X>() <= align_of::<Line>()) };
        assert!(len <= isize::MAX as usize / size_of::<X>().max(1));
        let (taken, rest) = core::mem::take(&mut self.0).split_at_mut(lines::<X>(len));
        self.0 = rest;
        let first = taken.as_mut_ptr().cast::<X>();
        // SAFETY: `taken` is borrowed by nothing else for 'a, is aligned for X and has room for `len` of them, and each
        // is written before the slice is made.
        unsafe {
            for k in 0..len {
                first.add(k).write(value(k));
            }
            core::slice::from_raw_parts_mut(first, len)
        }
    }

    /// So many of its lines, to be handed out later. Panics if fewer are left.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn split(&mut self, lines: usize) -> Self {
        let (taken, rest) = core::mem::take(&mut self.0).split_at_mut(lines);
        self.0 = rest;
        Self(taken)
    }

    /// `len` copies of a value.
    #[inline(always)]
    pub(crate) fn take<X: Copy>(&mut self, len: usize, value: X) -> &'a mut [X] {
        self.take_with(
            len,
            #[inline(always)]
            |_| value,
        )
    }
}

/// The lines that every request has at hand.
const FEW: usize = 8;

/// Lends `work` so many lines.
#[inline(always)]
pub(crate) fn with_scratch<R, F: FnOnce(Scratch<'_>) -> R>(lines: usize, work: F) -> R {
    // There is one copy of the work, which a small request reaches by one call.
    #[inline(never)]
    fn call<R>(work: impl FnOnce(Scratch<'_>) -> R, scratch: Scratch<'_>) -> R {
        work(scratch)
    }
    if lines <= FEW {
        return call(work, Scratch(&mut [MaybeUninit::uninit(); FEW]));
    }
    let (mut work, mut result) = (Some(work), None);
    lend(lines, &mut |scratch| result = work.take().map(|work| call(work, scratch)));
    result.expect("`lend` calls its work")
}

/// Lends `work` so many copies of a value.
#[inline(always)]
pub(crate) fn with_row<X: Copy + 'static, R>(len: usize, value: X, work: impl FnOnce(&mut [X]) -> R) -> R {
    with_scratch(lines::<X>(len), |mut scratch| work(scratch.take(len, value)))
}

#[inline(never)]
fn lend(lines: usize, work: &mut dyn FnMut(Scratch<'_>)) {
    #[inline(never)]
    fn on_stack<const LINES: usize>(work: &mut dyn FnMut(Scratch<'_>)) {
        work(Scratch(&mut [const { MaybeUninit::uninit() }; LINES]));
    }
    macro_rules! sizes {
        ($($power:literal)*) => {$(
            if lines <= 1 << $power {
                return on_stack::<{ 1 << $power }>(work);
            }
        )*};
    }
    sizes!(5 6 7 8 9 10 11 12 13);
    #[cfg(feature = "std")]
    heap::lend(lines, work);
    #[cfg(not(feature = "std"))]
    {
        // The last holds the dense elimination of the largest system that the macro takes.
        sizes!(14 15 16 17 18 19 20 21);
        #[cfg(target_pointer_width = "64")]
        sizes!(22);
    }
}

/// Requests that are too large for the stack.
#[cfg(feature = "std")]
mod heap {
    use core::cell::{Cell, RefCell};
    use core::mem::MaybeUninit;
    use std::boxed::Box;

    use crate::memory::{Line, Scratch};

    type Block = Box<[MaybeUninit<Line>]>;

    std::thread_local! {
        /// The requests that are open, one within another.
        static OPEN: Cell<usize> = const { Cell::new(0) };
        /// The largest block that has come back within those. Each step of a large system asks for the same, and fresh
        /// pages would cost it a fifth of its time.
        static SPARE: RefCell<Option<Block>> = const { RefCell::new(None) };
    }

    /// A block that is lent. The last to come back frees the spare one.
    struct Loan(Option<Block>);

    impl Drop for Loan {
        fn drop(&mut self) {
            OPEN.set(OPEN.get() - 1);
            _ = SPARE.try_with(|spare| {
                let blocks = [spare.take(), self.0.take()].into_iter().flatten();
                spare.replace(blocks.max_by_key(|block| block.len()).filter(|_| OPEN.get() > 0));
            });
        }
    }

    pub(super) fn lend(lines: usize, work: &mut dyn FnMut(Scratch<'_>)) {
        // A far smaller request leaves it for the one that it came from.
        let fits = |block: &mut Block| (lines..2 * lines).contains(&block.len());
        let spare = SPARE.try_with(|spare| spare.borrow_mut().take_if(fits)).ok().flatten();
        OPEN.set(OPEN.get() + 1);
        work(Scratch(Loan(spare).0.get_or_insert_with(|| Box::new_uninit_slice(lines))));
    }
}
