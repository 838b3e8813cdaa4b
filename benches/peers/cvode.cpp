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
    Cvode(Model equations, const Job &job, long lifetime) : Base(equations, job, CV_BDF) {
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

// The defaults suit dear Jacobians. These are cheap, so renewing them often can save iterations.
static std::vector<Solver> solvers_for(const Job &job) {
    return stiff_solvers(job, [&]<class Model>(Model model) {
        std::vector<Solver> solvers;
        for (long lifetime : {0, 1, 5, 20}) {
            const std::string name = lifetime ? "CVODE renewing every " + std::to_string(lifetime) : "CVODE";
            const auto cvode = std::make_shared<Cvode<Model>>(model, job, lifetime);
            const auto solve = [cvode](double rtol, double *states) { return cvode->solve(rtol, states); };
            solvers.push_back({name, DIGITS, solve});
        }
        return solvers;
    });
}

int main() { serve(solvers_for); }
