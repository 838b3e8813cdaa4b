// Boost.odeint's rosenbrock4, with an exact Jacobian.
#include <boost/numeric/odeint.hpp>

#include "stiff.hpp"

namespace odeint = boost::numeric::odeint;
using Stepper = odeint::rosenbrock4<double>;
using State = Stepper::state_type;

// At order 4, tighter tolerances would take most of the suite's time, and no target needs them.
constexpr std::array<int, 2> DIGITS = {1, 12};
// Steps grow sixfold, so a short first one costs little.
constexpr double FIRST_STEP = 1e-6;
// Enough for the tightest tolerance. A run that a loose one has led astray may never end.
constexpr int MAX_STEPS = 1'000'000;

template <class Model, class Controlled>
__attribute__((flatten)) bool integrate(Controlled stepper, Model model, const Job &job, double *states) {
    const auto rate = [&](const State &u, State &rate, double) { model.rate(&u[0], &rate[0]); };
    const auto jacobian = [&](const State &u, Stepper::matrix_type &J, double, State &by_time) {
        J.clear(), by_time.clear();
        model.jacobian(&u[0], J);
    };
    State u(Model::N);
    std::copy_n(job.start.begin(), Model::N, u.begin());
    std::vector<double> times = {0};
    times.insert(times.end(), job.times.begin(), job.times.end());
    const auto save = [&](const State &u, double t) {
        if (t > 0) states = std::copy_n(u.begin(), Model::N, states);
    };
    try {
        odeint::integrate_times(stepper, std::pair(rate, jacobian), u, times.begin(), times.end(), FIRST_STEP, save,
                                odeint::max_step_checker(MAX_STEPS));
        return true;
    } catch (const odeint::odeint_error &) {
        return false;
    }
}

// Its polynomial has a lower order than its steps, so it is also tried stopping at the times.
static std::vector<Solver> solvers_for(const Job &job) {
    return stiff_solvers(job, [&](auto model) -> std::vector<Solver> {
        const auto interpolating = [model, &job](double rtol, double *states) {
            return integrate(odeint::make_dense_output<Stepper>(rtol * job.floor, rtol), model, job, states);
        };
        const auto stopping = [model, &job](double rtol, double *states) {
            return integrate(odeint::make_controlled<Stepper>(rtol * job.floor, rtol), model, job, states);
        };
        return {{"Rosenbrock", DIGITS, interpolating}, {"Rosenbrock stopping", DIGITS, stopping}};
    });
}

int main() { serve(solvers_for); }
