// SUNDIALS' CVODE: BDF with a dense, exact Jacobian. Its memory is made once and reused by each run.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <memory>

#include "stiff.hpp"

constexpr std::array<int, 2> DIGITS = {1, 14};

template <class Model>
class Cvode {
    static constexpr int N = Model::N;
    Model model;
    const Job &job;
    sundials::Context context;
    N_Vector u = N_VNew_Serial(N, context);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = SUNLinSol_Dense(u, matrix, context);
    void *memory = CVodeCreate(CV_BDF, context);

    static int rate(double, N_Vector u, N_Vector rate, void *model) {
        static_cast<Model *>(model)->rate(NV_DATA_S(u), NV_DATA_S(rate));
        return 0;
    }

    static int jacobian(double, N_Vector u, N_Vector, SUNMatrix matrix, void *model, N_Vector, N_Vector, N_Vector) {
        const auto entry = [columns = SM_DATA_D(matrix)](int i, int j) -> double & { return columns[N * j + i]; };
        static_cast<Model *>(model)->jacobian(NV_DATA_S(u), entry);
        return 0;
    }

public:
    // A Jacobian serves for at most `lifetime` steps. Zero stands for CVODE's default.
    Cvode(Model equations, const Job &job, long lifetime) : model(equations), job(job) {
        constexpr long MAX_STEPS = 10'000'000;
        N_VConst(0, u);
        // Failures are to be expected at the ends of a sweep, so their messages are turned off.
        if (CVodeInit(memory, rate, 0, u) || CVodeSetUserData(memory, &model) || CVodeSetErrFile(memory, nullptr) ||
            CVodeSetLinearSolver(memory, linear, matrix) || CVodeSetJacFn(memory, jacobian) ||
            CVodeSetMaxNumSteps(memory, MAX_STEPS) || CVodeSetJacEvalFrequency(memory, lifetime) ||
            CVodeSetLSetupFrequency(memory, lifetime)) {
            throw std::runtime_error("CVODE could not be set up");
        }
    }

    Cvode(const Cvode &) = delete;

    ~Cvode() { CVodeFree(&memory), SUNLinSolFree(linear), SUNMatDestroy(matrix), N_VDestroy(u); }

    bool solve(double rtol, double *states) {
        std::copy_n(job.start.begin(), N, NV_DATA_S(u));
        if (CVodeReInit(memory, 0, u) || CVodeSStolerances(memory, rtol, rtol * job.floor)) return false;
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
