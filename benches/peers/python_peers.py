"""heyoka and SciPy, answering the requests that src/outside.rs describes.

heyoka's times leave out compilation and the cost of the Python call. It gets fast math. Its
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
        self.params, self.end, self.starts = read(params), read(times)[-1], np.array([read(u) for u in starts])

    def equations(self):
        variables = [hy.expression(f"u{i:02}") for i in range(self.starts.shape[1])]
        return list(zip(variables, self.field(hy, hy.par, hy.time, variables)))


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

    def compile(self, tolerance):
        job = self.job
        kind = hy.taylor_adaptive_batch if self.width else hy.taylor_adaptive
        pars = np.tile(job.params[:, None], self.width) if self.width else job.params
        options = {"tol": job.number(tolerance), "fast_math": True, "fp_type": job.number}
        return kind(job.equations(), self.batches[0].copy(), pars=pars, **options)

    def reset(self, solver, batch):
        solver.state[:] = batch
        if self.width:
            solver.set_time(0.0)
        else:
            solver.time = self.job.number(0)

    def states(self, tolerance):
        solver = self.compiled(tolerance)
        for batch in self.batches:
            self.reset(solver, batch)
            solver.propagate_until(self.job.end)
            yield from solver.state.T.flatten()

    def time(self, tolerance):
        """The best time to reach the end, less that of a call that goes nowhere."""
        solver = self.compiled(tolerance)

        def until(end, batch, patience):
            return best_time(lambda: self.reset(solver, batch), lambda: solver.propagate_until(end), patience)

        # The least of all turns, since a cost that noise has swollen would make heyoka look faster.
        self.overhead = min(self.overhead, until(self.job.number(0), self.batches[0], TURN))
        return sum(until(self.job.end, batch, TURN / len(self.batches)) - self.overhead for batch in self.batches)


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
    if job.suite == "single":
        return {"heyoka": Heyoka(job, range(8, 21)), "SciPy DOP853": SciPy(job)}
    if job.suite == "ensemble":
        return {f"heyoka batch of {width}": Heyoka(job, range(9, 21), width) for width in (4, 8, 16)}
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
