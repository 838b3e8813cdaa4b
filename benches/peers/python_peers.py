"""heyoka and SciPy, answering the requests that src/outside.rs describes.

heyoka's times leave out compilation and the cost of Python's calls and callbacks. It gets fast math. Its
tolerance only sets its order, so each order is tried once.
"""

import functools
import math
import sys
import time

import heyoka as hy
import numpy as np
from scipy.integrate import solve_ivp

from fields import FIELDS

TURN = 3e-3  # seconds, as in src/measure.rs


class Job:
    def __init__(self, suite, problem, floor, params, times, *starts):
        self.suite, self.field, self.floor = suite, FIELDS.get(problem), float(floor)
        self.number = hy.real128 if suite == "precise" else float
        read = lambda text: np.array([self.number(word) for word in text.split()])
        self.params, self.times, self.starts = read(params), read(times), np.array([read(u) for u in starts])
        self.end, self.variables = self.times[-1], [hy.expression(f"u{i:02}") for i in range(self.starts.shape[1])]

    def equations(self):
        return list(zip(self.variables, self.field(hy, hy.par, hy.time, self.variables)))


def best_time(reset, call, patience):
    least, begun = math.inf, time.perf_counter()
    while least == math.inf or time.perf_counter() - begun < patience:
        reset()
        start = time.perf_counter()
        call()
        least = min(least, time.perf_counter() - start)
    return least


class Heyoka:
    """One start at a time, or a batch of `width`."""

    def __init__(self, job, orders, width=None):
        self.job, self.width = job, width
        self.tolerances = [math.exp(-2 * (order - 1.5)) for order in orders]
        self.batches = [rows.T.copy() for rows in np.split(job.starts, len(job.starts) // width)] if width else job.starts
        self.compiled, self.overhead = functools.cache(self.compile), math.inf

    def compile(self, tolerance, **events):
        job = self.job
        kind = hy.taylor_adaptive_batch if self.width else hy.taylor_adaptive
        pars = np.tile(job.params[:, None], self.width) if self.width else job.params
        options = {"tol": job.number(tolerance), "fast_math": True, "fp_type": job.number}
        return kind(job.equations(), self.batches[0].copy(), pars=pars, **options, **events)

    def reset(self, solver, batch):
        solver.state[:] = batch
        if self.width:
            solver.set_time(0.0)
        else:
            solver.time = self.job.number(0)

    def call(self, solver, idle):
        """What to time: the job, or the same call when it goes nowhere."""
        end = self.job.number(0) if idle else self.job.end
        return lambda: solver.propagate_until(end)

    def output(self, solver):
        self.call(solver, False)()
        return solver.state.T

    def states(self, tolerance):
        solver = self.compiled(tolerance)
        for batch in self.batches:
            self.reset(solver, batch)
            yield from self.output(solver).flatten()

    def best(self, solver, idle, batch, patience):
        return best_time(lambda: self.reset(solver, batch), self.call(solver, idle), patience)

    def time(self, tolerance):
        """The best time of the job, less that of calls that go nowhere."""
        solver, patience = self.compiled(tolerance), TURN / len(self.batches)
        # The least of all turns, since a cost that noise has swollen would make heyoka look faster.
        self.overhead = min(self.overhead, self.best(solver, True, self.batches[0], TURN))
        return sum(self.best(solver, False, batch, patience) - self.overhead for batch in self.batches)


class Grid(Heyoka):
    def call(self, solver, idle):
        """The idle call has the whole grid too, since converting that from NumPy is no work of heyoka's."""
        grid = np.tile(self.job.times[:, None], self.width) if self.width else self.job.times
        return lambda: solver.propagate_grid(grid, max_steps=int(idle))

    def output(self, solver):
        states = self.call(solver, False)()[-1]
        return np.moveaxis(states, 2, 0) if self.width else states


# The events are those of `Watch` in src/problems/watched.rs.


class Never(Heyoka):
    def compile(self, tolerance):
        event = hy.nt_event_batch if self.width else hy.nt_event
        return super().compile(tolerance, nt_events=[event(self.job.variables[0] - 1000.0, lambda *_: None)])


class Section(Heyoka):
    """With both directions heyoka finds the same roots and calls back twice as often, which prices a callback."""

    def __init__(self, job, orders):
        super().__init__(job, orders)
        self.found = None

    def compile(self, tolerance, direction=hy.event_direction.positive):
        def callback(solver, t, _):
            if self.found is not None:
                self.found.append(solver.update_d_output(t).copy())

        return super().compile(tolerance, nt_events=[hy.nt_event(self.job.variables[1], callback, direction=direction)])

    def output(self, solver):
        self.found = []
        end = super().output(solver)
        states, self.found = np.array([*self.found, end]), None
        return states

    def time(self, tolerance):
        solvers, start = [self.compiled(tolerance), self.compiled(tolerance, hy.event_direction.any)], self.batches[0]
        self.overhead = min(self.overhead, self.best(solvers[0], True, start, TURN))
        # A difference magnifies noise, so the two take many short turns.
        rising, either = np.min([[self.best(solver, False, start, 0) for solver in solvers] for _ in range(100)], axis=0)
        return rising - max(either - rising, 0) - self.overhead


class Bounce(Heyoka):
    """A terminal event ends each call, and only the calls are timed."""

    def compile(self, tolerance):
        return super().compile(tolerance, t_events=[hy.t_event(self.job.variables[1], direction=hy.event_direction.negative)])

    def flights(self, solver):
        solver.reset_cooldowns()
        while solver.time < self.job.end:
            start = time.perf_counter()
            solver.propagate_until(self.job.end)
            yield time.perf_counter() - start
            solver.state[0] *= -1.0 if solver.time < self.job.end else 1.0

    def output(self, solver):
        list(self.flights(solver))
        return solver.state

    def time(self, tolerance):
        solver = self.compiled(tolerance)
        self.overhead = min(self.overhead, self.best(solver, True, self.batches[0], TURN))
        self.reset(solver, self.batches[0])
        flights = list(self.flights(solver))
        # The flights are alike, so a fast one stands for all, as the fastest idle call does.
        return (sorted(flights)[len(flights) // 100] - self.overhead) * len(flights)


class SciPy:
    tolerances = [*np.logspace(-8, -13, 6), 2.3e-14]

    def __init__(self, job):
        self.job = job

    def states(self, tolerance):
        job, params = self.job, self.job.params.tolist()
        rate = lambda t, u: job.field(np, params, t, u)
        solution = solve_ivp(rate, (0, job.end), job.starts[0], "DOP853", rtol=tolerance, atol=tolerance * job.floor)
        return solution.y[:, -1] if solution.success else []

    def time(self, tolerance):
        return best_time(lambda: None, lambda: self.states(tolerance), TURN)


def solvers_for(job):
    if job.field is FIELDS["Chua"]:
        # A Taylor series cannot pass a kink. heyoka would need an event and a callback in Python at each.
        return {"SciPy DOP853": SciPy(job)}
    if job.suite == "single":
        return {"heyoka": Heyoka(job, range(8, 21)), "SciPy DOP853": SciPy(job)}
    if kind := {"ensemble": Heyoka, "ensemble-grid": Grid, "ensemble-never": Never}.get(job.suite):
        return {f"heyoka batch of {width}": kind(job, range(9, 21), width) for width in (4, 8, 16)}
    if kind := {"dense": Grid, "grid": Grid, "fine-grid": Grid, "never": Never, "section": Section}.get(job.suite):
        return {"heyoka": kind(job, range(8, 21))}
    if job.suite == "bounce":
        return {"heyoka": Bounce(job, range(3, 13))}
    if job.suite == "precise":
        return {"heyoka": Heyoka(job, range(23, 33))}
    return {}


def spaced(numbers):
    return " ".join(map(str, numbers))


def main():
    solvers = {}
    for line in sys.stdin:
        verb, *fields = line.strip().split(",")
        if verb == "job":
            solvers = solvers_for(Job(*fields))
            answer = ",".join(f"{name}:{spaced(solver.tolerances)}" for name, solver in solvers.items())
        else:
            solver, tolerance = solvers[fields[0]], float(fields[1])
            answer = solver.time(tolerance) if verb == "time" else spaced(solver.states(tolerance))
        print(answer, flush=True)


main()
