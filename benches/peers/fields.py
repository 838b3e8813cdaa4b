"""The problems that are not stiff. `lib` is heyoka or NumPy, and `p` holds the parameters."""


def five_bodies(lib, p, t, u):
    pulls = [[] for _ in range(15)]
    for i in range(5):
        for j in range(i):
            d = [u[3 * j + k] - u[3 * i + k] for k in range(3)]
            inverse_cube = (d[0] ** 2 + d[1] ** 2 + d[2] ** 2) ** -1.5
            for k in range(3):
                pull = d[k] * inverse_cube
                pulls[3 * i + k].append(p[j] * pull)
                pulls[3 * j + k].append(-p[i] * pull)
    return [*u[15:], *(lib.sum(terms) for terms in pulls)]


def ball(lib, p, t, u):
    return [-p[0], u[0]]


def chua(lib, p, t, u):
    diode = p[3] * u[0] + 0.5 * (p[2] - p[3]) * (abs(u[0] + 1) - abs(u[0] - 1))
    return [p[0] * (u[1] - u[0] - diode), u[0] - u[1] + u[2], -p[1] * u[1]]


def henon_heiles(lib, p, t, u):
    return [u[2], u[3], -u[0] - 2.0 * p[0] * (u[0] * u[1]), -u[1] - p[0] * (u[0] ** 2 - u[1] ** 2)]


def kepler(lib, p, t, u):
    pull = -p[0] * (u[0] ** 2 + u[1] ** 2) ** -1.5
    return [u[2], u[3], u[0] * pull, u[1] * pull]


def lorenz(lib, p, t, u):
    return [p[0] * (u[1] - u[0]), u[0] * (p[1] - u[2]) - u[1], u[0] * u[1] - p[2] * u[2]]


def fitzhugh_nagumo(lib, p, t, u):
    return [u[0] - u[0] ** 2 * u[0] * (1 / 3) - u[1] + p[0], p[1] * (u[0] + p[2] - p[3] * u[1])]


FIELDS = {
    "Lotka-Volterra": lambda lib, p, t, u: [u[0] * (p[0] - p[1] * u[1]), u[1] * (p[2] * u[0] - p[3])],
    "Van der Pol": lambda lib, p, t, u: [u[1], p[0] * (1.0 - u[0] ** 2) * u[1] - u[0]],
    "Lorenz": lorenz,
    "Lorenz (short)": lorenz,
    "Hénon-Heiles": henon_heiles,
    "Kepler": kepler,
    "Pendulum": lambda lib, p, t, u: [u[1], -p[0] * lib.sin(u[0])],
    "Damped pendulum": lambda lib, p, t, u: [u[1], -p[0] * lib.sin(u[0]) - p[1] * u[1]],
    "Rössler": lambda lib, p, t, u: [-u[1] - u[2], u[0] + p[0] * u[1], p[1] + u[2] * (u[0] - p[2])],
    "Ball": ball,
    "Ball by when": ball,
    "Duffing": lambda lib, p, t, u: [u[1], -p[0] * u[1] + u[0] - u[0] ** 2 * u[0] + p[1] * lib.cos(p[2] * t)],
    "FitzHugh-Nagumo": fitzhugh_nagumo,
    "Chua": chua,
    "Five bodies": five_bodies,
    "Lorenz-96": lambda lib, p, t, u: [(u[(i + 1) % 40] - u[i - 2]) * u[i - 1] - u[i] + p[0] for i in range(40)],
}
