//! The scheduler of lanes: it moves members between their runs and the rows that a lane kernel works on.
//!
//! A member stays in its lane while its steps are ordinary. For anything else it is handed back to its own run, which
//! does what it would do alone.

use koop_core::number::Real;

use super::queue::{Queue, Slot};
use crate::driver::Run;
use crate::kernel::Equations;
use crate::memory::{Scratch, lines};
use crate::method::lanes::{Head, LaneKernel, LaneSteps, MOST_LANES, Report, Rows, Turn, Turns, head};
use crate::method::{Goal, Grid, Mark, Pacing};

/// The numbers of the lanes whose bits are set.
#[inline]
fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The entries that belong to one lane, in rows of some width.
#[derive(Clone, Copy)]
struct Column {
    lane: usize,
    width: usize,
}

impl Column {
    #[inline]
    fn get<T: Copy>(self, rows: &[T], row: usize) -> T {
        rows[row * self.width + self.lane]
    }

    #[inline]
    fn set<T>(self, rows: &mut [T], row: usize, value: T) {
        rows[row * self.width + self.lane] = value;
    }

    #[inline]
    fn read<T: Copy>(self, rows: &[T], values: &mut [T]) {
        values.iter_mut().enumerate().for_each(|(row, value)| *value = self.get(rows, row));
    }

    #[inline]
    fn write<T: Copy>(self, rows: &mut [T], values: &[T]) {
        values.iter().enumerate().for_each(|(row, &value)| self.set(rows, row, value));
    }

    #[inline]
    fn number<T: Copy>(self, numbers: &Head<T>, row: usize) -> T {
        numbers[row][self.lane % MOST_LANES]
    }

    #[inline]
    fn set_number<T>(self, numbers: &mut Head<T>, row: usize, value: T) {
        numbers[row][self.lane % MOST_LANES] = value;
    }

    #[inline]
    fn count<T: Real>(self, numbers: &Head<T>, row: usize) -> u64 {
        u64::from(self.number(numbers, row).to_f64() as u32)
    }

    #[inline]
    fn pacing<T: Real>(self, numbers: &Head<T>) -> Pacing<T> {
        let mut pacing = Pacing::new(T::of(0.0));
        pacing.parts().into_iter().enumerate().for_each(|(k, part)| *part = self.number(numbers, head::PACING + k));
        pacing
    }

    /// Notes the start of the lane's last step in its run, as the next that is pending.
    #[inline(always)]
    fn note<T: Real>(self, rows: &Rows<'_, T>, run: &mut Run<'_, T>, mark: Mark<T>) {
        let (pending, n) = (run.cursor.progress.pending, run.states.now.len());
        run.states.marks[pending] = mark;
        self.read(rows.from, &mut run.states.starts[pending * n..][..n]);
    }
}

pub(super) struct Scheduler<'s, 'a, 'r, T: Real> {
    queue: &'s mut Queue<'a, 'r, T>,
    slots: &'s mut [Slot<'a, T>],
    kernel: LaneKernel<T>,
    grid: Option<Grid<T>>,
    rows: Rows<'a, T>,
    occupied: u64,
    has_new_constants: bool,
    /// The fixed steps that each lane may take before it needs attention.
    left: [u64; MOST_LANES],
}

impl<'s, 'a, 'r, T: Real> Scheduler<'s, 'a, 'r, T> {
    /// The lines of scratch that it takes, for runs of `n` coordinates and at most so many limits.
    pub(super) fn lines(kernel: &LaneKernel<T>, n: usize, limits: usize) -> usize {
        lines::<Head<T>>(1) + lines::<T>((3 * n + limits + kernel.constants) * kernel.width)
    }

    /// Solves all of a queue's members. There is at least one slot, and at most one for each lane.
    pub(super) fn solve(
        kernel: LaneKernel<T>,
        queue: &'s mut Queue<'a, 'r, T>,
        slots: &'s mut [Slot<'a, T>],
        mut scratch: Scratch<'a>,
    ) {
        let stepper = &slots[0].run.stepper;
        let (control, rule, grid, direction) = (stepper.control, stepper.rule, stepper.grid, stepper.direction);
        let (n, limits) = (stepper.equations.n, stepper.equations.limits.len());
        // A lane that never gets a member works on ones, which are in the domain of most equations.
        let head = &mut scratch.take(1, [[T::of(1.0); _]; _])[0];
        let mut numbers = scratch.take((3 * n + limits + kernel.constants) * kernel.width, T::of(1.0));
        let mut take = |rows: usize| numbers.split_off_mut(..rows * kernel.width).unwrap_or_default();
        let rows = Rows {
            head,
            now: take(n),
            carry: take(n),
            from: take(n),
            limits: take(limits),
            constants: take(kernel.constants),
        };
        let mut scheduler =
            Self { queue, slots, kernel, grid, rows, occupied: 0, has_new_constants: true, left: [0; _] };
        (0..scheduler.slots.len()).for_each(|lane| scheduler.refill(lane));
        (kernel.steps)(&mut LaneSteps { control, rule, grid, direction, scheduler: &mut scheduler });
    }

    /// Has the driver work for a lane whose run is up to date, and loads whichever member then has ordinary steps.
    fn refill(&mut self, lane: usize) {
        let (column, slot, rows) = (Column { lane, width: self.kernel.width }, &mut self.slots[lane], &mut self.rows);
        if !self.queue.advance(lane, slot) {
            // An empty lane takes adaptive steps of length zero.
            column.set_number(rows.head, head::LIMIT, column.number(rows.head, head::TIME));
            return self.occupied &= !(1 << lane);
        }
        let (run, progress, goal) = (&slot.run, &slot.run.cursor.progress, &slot.run.goal);
        let Equations { constants, limits, .. } = &run.stepper.equations;
        for (row, &constant) in constants[..self.kernel.constants].iter().enumerate() {
            self.has_new_constants |=
                column.get(rows.constants, row).parts().map(f64::to_bits) != constant.parts().map(f64::to_bits);
            column.set(rows.constants, row, constant);
        }
        column.write(rows.limits, limits);
        column.write(rows.now, run.states.now);
        column.write(rows.carry, run.states.carry);
        let mut set = |row: usize, value: T| column.set_number(rows.head, row, value);
        set(head::TIME, progress.t);
        set(head::STEPS, T::of(0.0));
        if let Some(grid) = &self.grid {
            set(head::INDEX, T::of(run.cursor.grid.index as f64));
            // With fixed steps, the goal's count is from when the member came to its lane.
            let (until, index) = (run.whole_steps(), run.cursor.grid.index);
            let goal = &mut slot.run.goal;
            goal.until = until;
            self.left[lane] = steps_until_seen(grid, index, goal);
            // Each pending step costs a turn, which is worth it only where steps that are seen come close together.
            if self.left[lane] > 1 {
                goal.room = 1;
            }
        } else {
            set(head::REJECTED, T::of(0.0));
            set(head::LIMIT, goal.limit);
            set(head::WATCH, goal.watch);
            set(head::UNTIL, T::of(goal.until.saturating_sub(progress.stats.steps).cast_signed() as f64));
            set(head::PATIENCE, goal.patience);
            { progress.pacing }.parts().into_iter().enumerate().for_each(|(k, part)| set(head::PACING + k, *part));
        }
        self.occupied |= 1 << lane;
    }

    /// Gives a lane's member back to its run, after so many steps that end at `t`.
    #[inline]
    fn hand_back(&mut self, column: Column, (steps, t): (u64, T), report: &Report) {
        let (lane, run) = (column.lane, &mut self.slots[column.lane].run);
        column.read(self.rows.now, run.states.now);
        column.read(self.rows.carry, run.states.carry);
        let progress = &mut run.cursor.progress;
        (progress.t, progress.stats.steps) = (t, progress.stats.steps + steps);
        (progress.in_doubt, progress.is_unusual) = (report.in_doubt >> lane & 1 == 1, report.unusual >> lane & 1 == 1);
        self.refill(lane);
    }

    fn attend_adaptive(&mut self, lane: usize, report: &Report) {
        let (column, run, numbers) =
            (Column { lane, width: self.kernel.width }, &mut self.slots[lane].run, &*self.rows.head);
        let (is_seen, steps, pacing) =
            (report.seen >> lane & 1 == 1, column.count(numbers, head::STEPS), column.pacing(numbers));
        let rejected = run.cursor.progress.stats.rejected + column.count(numbers, head::REJECTED);
        if is_seen || (steps > 0 && run.cursor.progress.pending == 0) {
            column.note(&self.rows, run, Mark { t: column.number(numbers, head::FROM_TIME), pacing, rejected });
        }
        let progress = &mut run.cursor.progress;
        progress.pending += usize::from(is_seen);
        if (report.met | report.in_doubt | report.unusual) >> lane & 1 == 1 || progress.pending >= run.goal.room {
            (progress.pacing, progress.stats.rejected) = (pacing, rejected);
            self.hand_back(column, (steps, column.number(numbers, head::TIME)), report);
        }
    }

    fn attend_fixed(&mut self, lane: usize, grid: &Grid<T>, report: &Report) {
        let (column, run) = (Column { lane, width: self.kernel.width }, &mut self.slots[lane].run);
        let goal = run.goal;
        let (steps, index, mark) =
            (column.count(self.rows.head, head::STEPS), run.cursor.grid.index, run.cursor.progress.mark());
        let time = |steps: u64| if steps == 0 { mark.t } else { grid.time(index + steps) };
        if report.unusual >> lane & 1 == 0 {
            let in_doubt = report.in_doubt >> lane & 1 == 1;
            column.note(&self.rows, run, Mark { t: time(steps - 1), ..mark });
            run.cursor.progress.pending += usize::from(in_doubt || goal.is_seen(time(steps), run.stepper.direction));
            if !in_doubt && run.cursor.progress.pending < goal.room && steps < goal.until {
                return self.left[lane] = 1;
            }
        }
        run.cursor.grid.index += steps;
        self.hand_back(column, (steps, time(steps)), report);
    }
}

/// How many steps from a point of the grid lead to the first that is seen, or else to the last of the goal.
fn steps_until_seen<T: Real>(grid: &Grid<T>, index: u64, goal: &Goal<T>) -> u64 {
    let is_seen = |steps: u64| goal.is_seen(grid.time(index + steps), grid.h.sign());
    if !is_seen(goal.until) {
        return goal.until;
    }
    let (mut unseen, mut seen) = (0, if is_seen(1) { 1 } else { goal.until });
    while seen - unseen > 1 {
        let middle = unseen + (seen - unseen) / 2;
        *if is_seen(middle) { &mut seen } else { &mut unseen } = middle;
    }
    seen
}

impl<T: Real> Turns<T> for Scheduler<'_, '_, '_, T> {
    fn next(&mut self, report: &Report) -> Option<Turn<'_, T>> {
        let mut steps = u64::MAX;
        if let Some(grid) = self.grid {
            for lane in lanes_of(self.occupied) {
                self.left[lane] -= report.steps;
                if self.left[lane] == 0 || (report.in_doubt | report.unusual) >> lane & 1 == 1 {
                    self.attend_fixed(lane, &grid, report);
                }
            }
            steps = lanes_of(self.occupied).fold(steps, |least, lane| least.min(self.left[lane]));
        } else {
            lanes_of(self.occupied & (report.seen | report.met | report.unusual))
                .for_each(|lane| self.attend_adaptive(lane, report));
        }
        let (occupied, has_new_constants) = (self.occupied, core::mem::take(&mut self.has_new_constants));
        (occupied != 0).then(|| Turn { rows: self.rows.reborrow(), occupied, has_new_constants, steps })
    }
}
