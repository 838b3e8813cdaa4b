"""heyoka and SciPy. Reads problems on standard input and prints runs.

heyoka's times leave out compilation and the cost of the Python call. It gets fast math, and
constants in place of parameters. Its tolerance only sets its order, so each order is tried once.
"""

import collections
import math
import sys
import time

import heyoka as hy
import numpy as np
from scipy.integrate import solve_ivp

MASS = [1.0, 0.001, 0.0008, 0.0006, 0.0004]


def five_bodies(lib, t, u):
    pulls = [[] for _ in range(15)]
    for i in range(5):
        for j in range(i):
            d = [u[3 * j + k] - u[3 * i + k] for k in range(3)]
            inverse_cube = (d[0] ** 2 + d[1] ** 2 + d[2] ** 2) ** -1.5
            for k in range(3):
                pull = d[k] * inverse_cube
                pulls[3 * i + k].append(MASS[j] * pull)
                pulls[3 * j + k].append(-MASS[i] * pull)
    return [*u[15:], *(lib.sum(terms) for terms in pulls)]


def kepler(lib, t, u):
    pull = -((u[0] ** 2 + u[1] ** 2) ** -1.5)
    return [u[2], u[3], u[0] * pull, u[1] * pull]


def lorenz(lib, t, u, beta=8 / 3):
    return [10.0 * (u[1] - u[0]), u[0] * (28.0 - u[2]) - u[1], u[0] * u[1] - beta * u[2]]


FIELDS = {
    "Lotka-Volterra": lambda lib, t, u: [u[0] * (0.5 - 0.02 * u[1]), u[1] * (0.01 * u[0] - 0.1)],
    "Van der Pol": lambda lib, t, u: [u[1], (1.0 - u[0] ** 2) * u[1] - u[0]],
    "Lorenz": lorenz,
    "Lorenz (short)": lorenz,
    "Hénon-Heiles": lambda lib, t, u: [u[2], u[3], -u[0] - 2.0 * u[0] * u[1], -u[1] - u[0] ** 2 + u[1] ** 2],
    "Kepler": kepler,
    "Pendulum": lambda lib, t, u: [u[1], -lib.sin(u[0])],
    "Duffing": lambda lib, t, u: [u[1], -0.2 * u[1] + u[0] - u[0] ** 2 * u[0] + 0.3 * lib.cos(t)],
    "FitzHugh-Nagumo": lambda lib, t, u: [u[0] - u[0] ** 2 * u[0] * (1 / 3) - u[1] + 0.5, 0.08 * (u[0] + 0.7 - 0.8 * u[1])],
    "Five bodies": five_bodies,
    "Lorenz-96": lambda lib, t, u: [(u[(i + 1) % 40] - u[i - 2]) * u[i - 1] - u[i] + 8.0 for i in range(40)],
}


def equations(field, size):
    variables = [hy.expression(f"u{i:02}") for i in range(size)]
    return list(zip(variables, field(hy, hy.time, variables)))


def tolerance_of(order):
    return math.exp(-2 * (order - 1.5))


def relative_error(found, exact):
    norm = lambda rows: np.linalg.norm(rows.astype(float), axis=-1)
    return np.nan_to_num(norm(found - exact) / norm(exact), nan=np.inf)


def net_time(reset, propagate, end, zero, patience):
    """The best time to reach `end`, less that of a call that goes nowhere. Leaves the state at `end`."""

    def best(target):
        least, begun, rounds = math.inf, time.perf_counter(), 0
        while rounds < 3 or time.perf_counter() - begun < patience:
            reset()
            start = time.perf_counter()
            propagate(target)
            least, rounds = min(least, time.perf_counter() - start), rounds + 1
        return least

    overhead = best(zero)
    return best(end) - overhead


def heyoka_scalar(field, end, start, exact, orders, number=float):
    for order in orders:
        solver = hy.taylor_adaptive(
            equations(field, len(start)), start.copy(), tol=number(tolerance_of(order)), fast_math=True, fp_type=number
        )

        def reset():
            solver.time, solver.state[:] = number(0), start

        seconds = net_time(reset, solver.propagate_until, number(end), number(0), 0.012)
        yield "heyoka", relative_error(solver.state, exact), seconds


def heyoka_batch(field, end, starts, exact):
    for width in (4, 8, 16):
        for order in range(9, 21):
            solver = hy.taylor_adaptive_batch(
                equations(field, starts.shape[1]), starts[:width].T.copy(), tol=tolerance_of(order), fast_math=True
            )
            seconds, ends = 0, []
            for batch in np.split(starts, len(starts) // width):

                def reset():
                    solver.set_time(0.0)
                    solver.state[:] = batch.T

                seconds += net_time(reset, solver.propagate_until, end, 0.0, 0.0003)
                ends.extend(solver.state.T.copy())
            yield f"heyoka batch of {width}", np.median(relative_error(np.array(ends), exact)), seconds / len(starts)


def scipy(field, end, start, exact):
    for tolerance in [*np.logspace(-8, -13, 6), 2.3e-14]:
        begun = time.perf_counter()
        solution = solve_ivp(lambda t, u: field(np, t, u), (0, end), start, "DOP853", rtol=tolerance, atol=tolerance)
        yield "SciPy DOP853", relative_error(solution.y[:, -1], exact), time.perf_counter() - begun


def runs(suite, name, end, rows):
    field = FIELDS[name]
    number = hy.real128 if suite == "precise" else float
    starts, exact = np.hsplit(np.array([[number(x) for x in row.split()] for row in rows]), 2)
    if suite == "single":
        yield from heyoka_scalar(field, end, starts[0], exact[0], range(8, 21))
        yield from scipy(field, end, starts[0], exact[0])
    elif suite == "ensemble":
        yield from heyoka_batch(field, end, starts, exact)
    else:
        precise = lambda lib, t, u: lorenz(lib, t, u, hy.expression(number(8) / number(3)))
        yield from heyoka_scalar(precise, end, starts[0], exact[0], range(23, 33), number)


def main():
    cases = collections.defaultdict(list)
    for line in sys.stdin:
        suite, name, end, numbers = line.split(",")
        cases[suite, name, float(end)].append(numbers)
    for (suite, name, end), rows in cases.items():
        print(f"  {suite}: {name}", file=sys.stderr)
        for solver, error, seconds in runs(suite, name, end, rows):
            print(f"{suite},{name},{solver},{error:e},{seconds:e}")


main()
