// Boost.odeint's Fehlberg 7(8) on std::array. Reads problems on standard input and prints runs.
#include <algorithm>
#include <array>
#include <boost/numeric/odeint.hpp>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <sstream>
#include <string>

namespace odeint = boost::numeric::odeint;
using Clock = std::chrono::steady_clock;

static double since(Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
}

#ifdef __FAST_MATH__
constexpr const char *SOLVER = "odeint fast-math";
#else
constexpr const char *SOLVER = "odeint";
#endif

// Without `flatten`, GCC leaves the stages as calls, which doubles the time.
template <std::size_t N, class Field>
__attribute__((flatten, noinline)) void sweep(const std::string &name, double end, std::istream &numbers, Field field) {
    using State = std::array<double, N>;
    State start, exact, u;
    for (double &x : start) numbers >> x;
    for (double &x : exact) numbers >> x;
    for (int quarter = 20; quarter <= 64; ++quarter) {
        const double tolerance = std::pow(10.0, -quarter / 4.0);
        double best = 1e9;
        int batch = 1, rounds = 0;
        for (auto begun = Clock::now(); rounds < 3 || since(begun) < 0.012; ++rounds) {
            const auto timed = Clock::now();
            for (int k = 0; k < batch; ++k) {
                u = start;
                asm volatile("" : : "r"(u.data()) : "memory");
                auto stepper = odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(tolerance, tolerance);
                odeint::integrate_adaptive(stepper, field, u, 0.0, end, 0.01);
                asm volatile("" : : "r"(u.data()) : "memory");
            }
            best = std::min(best, since(timed) / batch);
            batch = std::ceil(2e-5 / best);
        }
        double distance = 0, size = 0;
        for (std::size_t i = 0; i < N; ++i) {
            distance = std::hypot(distance, u[i] - exact[i]);
            size = std::hypot(size, exact[i]);
        }
        std::printf("single,%s,%s,%e,%e\n", name.c_str(), SOLVER, distance / size, best);
    }
}

#define FIELD [](const auto &u, auto &rate, [[maybe_unused]] double t)

int main() {
    for (std::string line; std::getline(std::cin, line);) {
        std::istringstream in(line);
        std::string suite, name;
        double end;
        std::getline(in, suite, ',');
        std::getline(in, name, ',');
        (in >> end).ignore();
        if (suite != "single") continue;
        if (name == "Lotka-Volterra") {
            sweep<2>(name, end, in, FIELD { rate = {u[0] * (0.5 - 0.02 * u[1]), u[1] * (0.01 * u[0] - 0.1)}; });
        } else if (name == "Van der Pol") {
            sweep<2>(name, end, in, FIELD { rate = {u[1], (1 - u[0] * u[0]) * u[1] - u[0]}; });
        } else if (name == "Lorenz" || name == "Lorenz (short)") {
            sweep<3>(name, end, in, FIELD {
                rate = {10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8.0 / 3 * u[2]};
            });
        } else if (name == "Hénon-Heiles") {
            sweep<4>(name, end, in, FIELD {
                rate = {u[2], u[3], -u[0] - 2 * u[0] * u[1], -u[1] - u[0] * u[0] + u[1] * u[1]};
            });
        } else if (name == "Kepler") {
            sweep<4>(name, end, in, FIELD {
                const double square = u[0] * u[0] + u[1] * u[1], pull = -1 / (square * std::sqrt(square));
                rate = {u[2], u[3], u[0] * pull, u[1] * pull};
            });
        } else if (name == "Pendulum") {
            sweep<2>(name, end, in, FIELD { rate = {u[1], -std::sin(u[0])}; });
        } else if (name == "Duffing") {
            sweep<2>(name, end, in, FIELD {
                rate = {u[1], -0.2 * u[1] + u[0] - u[0] * u[0] * u[0] + 0.3 * std::cos(t)};
            });
        } else if (name == "FitzHugh-Nagumo") {
            sweep<2>(name, end, in, FIELD {
                rate = {u[0] - u[0] * u[0] * u[0] * (1.0 / 3) - u[1] + 0.5, 0.08 * (u[0] + 0.7 - 0.8 * u[1])};
            });
        } else if (name == "Five bodies") {
            sweep<30>(name, end, in, FIELD {
                constexpr double mass[] = {1, 0.001, 0.0008, 0.0006, 0.0004};
                for (int k = 0; k < 15; ++k) rate[k] = u[15 + k], rate[15 + k] = 0;
                for (int i = 0; i < 5; ++i) {
                    for (int j = 0; j < i; ++j) {
                        double d[3], square = 0;
                        for (int k = 0; k < 3; ++k) d[k] = u[3 * j + k] - u[3 * i + k], square += d[k] * d[k];
                        const double pull = 1 / (square * std::sqrt(square));
                        for (int k = 0; k < 3; ++k) {
                            rate[15 + 3 * i + k] += mass[j] * pull * d[k];
                            rate[15 + 3 * j + k] -= mass[i] * pull * d[k];
                        }
                    }
                }
            });
        } else if (name == "Lorenz-96") {
            sweep<40>(name, end, in, FIELD {
                for (int i : {0, 1, 39}) rate[i] = (u[(i + 1) % 40] - u[(i + 38) % 40]) * u[(i + 39) % 40] - u[i] + 8;
                for (int i = 2; i < 39; ++i) rate[i] = (u[i + 1] - u[i - 2]) * u[i - 1] - u[i] + 8;
            });
        } else {
            std::fprintf(stderr, "no field for %s\n", name.c_str());
            return 1;
        }
    }
}
