// Boost.odeint's Fehlberg 7(8) on std::array, for single trajectories.
#include <boost/numeric/odeint.hpp>

#include "peer.hpp"

namespace odeint = boost::numeric::odeint;

#ifdef __FAST_MATH__
constexpr const char *SOLVER = "odeint fast-math";
#else
constexpr const char *SOLVER = "odeint";
#endif

// Without `flatten`, GCC leaves the stages as calls, which doubles the time.
template <class State, class Params, class Field>
__attribute__((flatten, noinline)) State integrate(Field field, Params p, State u, double end, double tolerance) {
    auto stepper = odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(tolerance, tolerance);
    const auto system = [=](const State &u, State &rate, double t) { field(p, u, rate, t); };
    odeint::integrate_adaptive(stepper, system, u, 0.0, end, 0.01);
    return u;
}

// For N coordinates and P parameters.
template <std::size_t N, std::size_t P, class Field>
std::vector<Solver> fehlberg(const Job &job, Field field) {
    const auto solve = [field, p = to_array<P>(job.params), start = to_array<N>(job.start),
                        end = job.times.back()](double tolerance, double *state) {
        std::copy_n(integrate(field, p, start, end, tolerance).begin(), N, state);
        return true;
    };
    return {{SOLVER, {5, 16}, solve}};
}

#define FIELD [](const auto &p, const auto &u, auto &rate, [[maybe_unused]] double t)

static std::vector<Solver> solvers_for(const Job &job) {
    if (job.suite != "single") return {};
    const std::string &name = job.problem;
    if (name == "Lotka-Volterra") {
        return fehlberg<2, 4>(job, FIELD { rate = {u[0] * (p[0] - p[1] * u[1]), u[1] * (p[2] * u[0] - p[3])}; });
    } else if (name == "Van der Pol") {
        return fehlberg<2, 1>(job, FIELD { rate = {u[1], p[0] * (1 - u[0] * u[0]) * u[1] - u[0]}; });
    } else if (name == "Lorenz" || name == "Lorenz (short)") {
        return fehlberg<3, 3>(job, FIELD {
            rate = {p[0] * (u[1] - u[0]), u[0] * (p[1] - u[2]) - u[1], u[0] * u[1] - p[2] * u[2]};
        });
    } else if (name == "Hénon-Heiles") {
        return fehlberg<4, 1>(job, FIELD {
            rate = {u[2], u[3], -u[0] - 2 * p[0] * u[0] * u[1], -u[1] - p[0] * (u[0] * u[0] - u[1] * u[1])};
        });
    } else if (name == "Kepler") {
        return fehlberg<4, 1>(job, FIELD {
            const double square = u[0] * u[0] + u[1] * u[1], pull = -p[0] / (square * std::sqrt(square));
            rate = {u[2], u[3], u[0] * pull, u[1] * pull};
        });
    } else if (name == "Pendulum") {
        return fehlberg<2, 1>(job, FIELD { rate = {u[1], -p[0] * std::sin(u[0])}; });
    } else if (name == "Duffing") {
        return fehlberg<2, 3>(job, FIELD {
            rate = {u[1], -p[0] * u[1] + u[0] - u[0] * u[0] * u[0] + p[1] * std::cos(p[2] * t)};
        });
    } else if (name == "FitzHugh-Nagumo") {
        return fehlberg<2, 4>(job, FIELD {
            rate = {u[0] - u[0] * u[0] * u[0] * (1.0 / 3) - u[1] + p[0], p[1] * (u[0] + p[2] - p[3] * u[1])};
        });
    } else if (name == "Chua") {
        return fehlberg<3, 4>(job, FIELD {
            const double diode = p[3] * u[0] + 0.5 * (p[2] - p[3]) * (std::abs(u[0] + 1) - std::abs(u[0] - 1));
            rate = {p[0] * (u[1] - u[0] - diode), u[0] - u[1] + u[2], -p[1] * u[1]};
        });
    } else if (name == "Five bodies") {
        return fehlberg<30, 5>(job, FIELD {
            for (int k = 0; k < 15; ++k) rate[k] = u[15 + k], rate[15 + k] = 0;
            for (int i = 0; i < 5; ++i) {
                for (int j = 0; j < i; ++j) {
                    double d[3], square = 0;
                    for (int k = 0; k < 3; ++k) d[k] = u[3 * j + k] - u[3 * i + k], square += d[k] * d[k];
                    const double pull = 1 / (square * std::sqrt(square));
                    for (int k = 0; k < 3; ++k) {
                        rate[15 + 3 * i + k] += p[j] * pull * d[k];
                        rate[15 + 3 * j + k] -= p[i] * pull * d[k];
                    }
                }
            }
        });
    } else if (name == "Lorenz-96") {
        return fehlberg<40, 1>(job, FIELD {
            for (int i : {0, 1, 39}) rate[i] = (u[(i + 1) % 40] - u[(i + 38) % 40]) * u[(i + 39) % 40] - u[i] + p[0];
            for (int i = 2; i < 39; ++i) rate[i] = (u[i + 1] - u[i - 2]) * u[i - 1] - u[i] + p[0];
        });
    }
    throw std::invalid_argument("no field for " + name);
}

int main() { serve(solvers_for); }
