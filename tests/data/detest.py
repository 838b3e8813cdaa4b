"""Writes detest.csv: the non-stiff DETEST problems (Hull, Enright, Fellen and Sedgwick, 1972) at t = 20.

Each line holds a name, the start, the final state by heyoka in quadruple precision, and the errors
of SciPy's DOP853 at tolerances 1e-4 to 1e-13. An error is the largest over the coordinates,
relative to the largest coordinate where that exceeds 1. Needs heyoka and scipy.
"""

import pathlib

import heyoka as hy
import numpy as np
from scipy.integrate import solve_ivp


def kepler(m, t, u):
    pull = -((u[0] ** 2 + u[1] ** 2) ** -1.5)
    return [u[2], u[3], u[0] * pull, u[1] * pull]


def b4(m, t, u):
    r = m.sqrt(u[0] ** 2 + u[1] ** 2)
    return [-u[1] - u[0] * u[2] / r, u[0] - u[1] * u[2] / r, u[0] / r]


def chain(rate):
    return lambda m, t, u: [(rate(i - 1) * u[i - 1] if i else 0.0) - (rate(i) * u[i] if i < 9 else 0.0) for i in range(10)]


FIRST = [1] + [0] * 9
# Decimal constants are written as quotients, so that they are exact in quadruple precision too.
PROBLEMS = {
    "A1": ([1], lambda m, t, u: [-u[0]]),
    "A2": ([1], lambda m, t, u: [-u[0] ** 3 / 2.0]),
    "A3": ([1], lambda m, t, u: [u[0] * m.cos(t)]),
    "A4": ([1], lambda m, t, u: [u[0] / 4.0 * (1.0 - u[0] / 20.0)]),
    "A5": ([4], lambda m, t, u: [(u[0] - t) / (u[0] + t)]),
    "B1": ([1, 3], lambda m, t, u: [2.0 * (u[0] - u[0] * u[1]), u[0] * u[1] - u[1]]),
    "B2": ([2, 0, 1], lambda m, t, u: [u[1] - u[0], u[0] - 2.0 * u[1] + u[2], u[1] - u[2]]),
    "B3": ([1, 0, 0], lambda m, t, u: [-u[0], u[0] - u[1] ** 2, u[1] ** 2]),
    "B4": ([3, 0, 0], b4),
    "B5": ([0, 1, 1], lambda m, t, u: [u[1] * u[2], -u[0] * u[2], -51.0 * u[0] * u[1] / 100.0]),
    "C1": (FIRST, chain(lambda i: 1.0)),
    "C2": (FIRST, chain(lambda i: i + 1.0)),
    "C3": (FIRST, lambda m, t, u: [(u[i - 1] if i else 0.0) - 2.0 * u[i] + (u[i + 1] if i < 9 else 0.0) for i in range(10)]),
    **{f"D{k + 1}": ([1 - e, 0, 0, ((1 + e) / (1 - e)) ** 0.5], kepler) for k, e in enumerate([0.1, 0.3, 0.5, 0.7, 0.9])},
    "E1": ([0.6713967071418030, 0.09540051444747446], lambda m, t, u: [u[1], -u[1] / (t + 1.0) - (1.0 - 0.25 / (t + 1.0) ** 2) * u[0]]),
    "E2": ([2, 0], lambda m, t, u: [u[1], (1.0 - u[0] ** 2) * u[1] - u[0]]),
    "E3": ([0, 0], lambda m, t, u: [u[1], u[0] ** 3 / 6.0 - u[0] + 2.0 * m.sin(278535.0 * t / 100000.0)]),
    "E4": ([30, 0], lambda m, t, u: [u[1], (32.0 - 400.0 * u[1] ** 2) / 1000.0]),
    "E5": ([0, 0], lambda m, t, u: [u[1], m.sqrt(1.0 + u[1] ** 2) / (25.0 - t)]),
}

with open(pathlib.Path(__file__).with_suffix(".csv"), "w") as out:
    for name, (start, field) in PROBLEMS.items():
        start = np.array(start, float)
        names = [hy.expression(f"u{i}") for i in range(len(start))]
        equations = list(zip(names, field(hy, hy.time, names)))
        precise = hy.taylor_adaptive(equations, start.astype(hy.real128), fp_type=hy.real128, compact_mode=True)
        precise.propagate_until(hy.real128(20))
        exact = precise.state.astype(float)
        errors = []
        for digits in range(4, 14):
            run = solve_ivp(lambda t, u: field(np, t, u), (0, 20), start, "DOP853", rtol=10.0**-digits, atol=10.0**-digits)
            errors.append(f"{abs(run.y[:, -1] - exact).max() / max(1, abs(exact).max()):.2e}")
        print(name, *(" ".join(map(str, row)) for row in (start, exact, errors)), sep=",", file=out)
