// SUNDIALS' CVODE, by BDF.
#include <cvode/cvode.h>

#include "sundials.hpp"

constexpr std::array<int, 2> DIGITS = {1, 14};

template <class Model>
class Cvode : Sundials<Model> {
    using Base = Sundials<Model>;
    using Base::N, Base::job, Base::u, Base::memory;

public:
    // A Jacobian serves for at most `lifetime` steps. Zero stands for CVODE's default.
    Cvode(Model equations, const Job &job, long lifetime, bool is_sparse) : Base(equations, job, CV_BDF, is_sparse) {
        Base::require(!(CVodeSetJacEvalFrequency(memory, lifetime) || CVodeSetLSetupFrequency(memory, lifetime)));
    }

    bool solve(double rtol, double *states) {
        if (!Base::restart(rtol)) return false;
        for (double t : job.times) {
            if (CVode(memory, t, u, &t, CV_NORMAL) < 0) return false;
            states = std::copy_n(NV_DATA_S(u), N, states);
        }
        return true;
    }
};

// The Brusselator of src/suites/large.rs.
template <int SIDE>
struct Brusselator {
    static constexpr int POINTS = SIDE * SIDE, N = 2 * POINTS;
    std::array<double, 3> k;

    // Calls `each` with every point and its four neighbours.
    template <class Each>
    static void points(Each each) {
        for (int i = 0; i < POINTS; i += SIDE) {
            const int up = (i + SIDE) % POINTS, down = (i + POINTS - SIDE) % POINTS;
            for (int j = 0; j < SIDE; ++j) {
                each(i + j, std::array{up + j, down + j, i + (j + 1 < SIDE ? j + 1 : 0), i + (j ? j : SIDE) - 1});
            }
        }
    }

    void rate(const double *u, double *__restrict rate) const {
        const double a = k[0], b = k[1], spread = k[2] * POINTS, *v = u + POINTS;
        points([&](int p, std::array<int, 4> near) {
            const auto flow = [&](const double *x) { return spread * (x[near[0]] + x[near[1]] + x[near[2]] + x[near[3]] - 4 * x[p]); };
            const double made = u[p] * (u[p] * v[p] - b);
            rate[p] = a + made - u[p] + flow(u), rate[POINTS + p] = flow(v) - made;
        });
    }

    template <class Matrix>
    void jacobian(const double *u, Matrix &&J) const {
        const double b = k[1], spread = k[2] * POINTS;
        points([&](int p, std::array<int, 4> near) {
            const int q = POINTS + p;
            const double by_u = 2 * u[p] * u[q] - b, by_v = u[p] * u[p];
            J(p, p) = by_u - 1 - 4 * spread, J(p, q) = by_v, J(q, p) = -by_u, J(q, q) = -by_v - 4 * spread;
            for (int other : near) J(p, other) = spread, J(q, POINTS + other) = spread;
        });
    }
};

// Here factoring is dear, so the defaults are the settings to use.
template <int SIDE>
std::vector<Solver> large_solvers(const Job &job) {
    const auto cvode = std::make_shared<Cvode<Brusselator<SIDE>>>(Brusselator<SIDE>{to_array<3>(job.params)}, job, 0, true);
    return {{"CVODE with KLU", {6, 10}, [cvode](double rtol, double *states) { return cvode->solve(rtol, states); }}};
}

// The defaults suit dear Jacobians. These are cheap, so renewing them often can save iterations.
static std::vector<Solver> solvers_for(const Job &job) {
    if (job.suite == "large") return job.start.size() == Brusselator<22>::N ? large_solvers<22>(job) : large_solvers<64>(job);
    return stiff_solvers(job, [&]<class Model>(Model model) {
        std::vector<Solver> solvers;
        for (bool is_sparse : {false, true}) {
            for (long lifetime : {0, 1, 5, 20}) {
                const std::string name = std::string(is_sparse ? "CVODE with KLU" : "CVODE") +
                                         (lifetime ? " renewing every " + std::to_string(lifetime) : "");
                const auto cvode = std::make_shared<Cvode<Model>>(model, job, lifetime, is_sparse);
                const auto solve = [cvode](double rtol, double *states) { return cvode->solve(rtol, states); };
                solvers.push_back({name, DIGITS, solve});
            }
        }
        return solvers;
    });
}

int main() { serve(solvers_for); }
