// SUNDIALS' CVODES: forward sensitivities by the logarithms of the parameters, with exact right-hand sides.
// The job's start has room for them after the state, which tells their number.
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <memory>

#include "stiff.hpp"

constexpr std::array<int, 2> DIGITS = {3, 11};

struct Competition {
    static constexpr int N = 4, P = 20;
    std::array<double, P> k;

    double growth(int i, const double *x) const {
        double growth = k[i];
        for (int j = 0; j < N; ++j) growth -= k[N + N * i + j] * x[j];
        return growth;
    }

    void rate(const double *x, double *__restrict rate) const {
        for (int i = 0; i < N; ++i) rate[i] = x[i] * growth(i, x);
    }

    template <class Matrix>
    void jacobian(const double *x, Matrix &&J) const {
        for (int i = 0; i < N; ++i) {
            for (int j = 0; j < N; ++j) J(i, j) = (i == j ? growth(i, x) : 0) - x[i] * k[N + N * i + j];
        }
    }
};

template <class Model>
class Cvodes {
    static constexpr int N = Model::N;
    Model model;
    const Job &job;
    int count = job.start.size() / N - 1, corrector;
    sundials::Context context;
    N_Vector u = N_VNew_Serial(N, context);
    N_Vector *slopes = N_VCloneVectorArray(count, u);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = SUNLinSol_Dense(u, matrix, context);
    void *memory;

    static int rate(double, N_Vector u, N_Vector rate, void *model) {
        static_cast<Model *>(model)->rate(NV_DATA_S(u), NV_DATA_S(rate));
        return 0;
    }

    static int jacobian(double, N_Vector u, N_Vector, SUNMatrix matrix, void *model, N_Vector, N_Vector, N_Vector) {
        const auto entry = [columns = SM_DATA_D(matrix)](int i, int j) -> double & { return columns[N * j + i]; };
        static_cast<Model *>(model)->jacobian(NV_DATA_S(u), entry);
        return 0;
    }

    // The model is linear in its parameters, so its rate with only one of them is the derivative by that one's logarithm.
    static int rates(int count, double, N_Vector u, N_Vector, N_Vector *slopes, N_Vector *rates, void *data, N_Vector, N_Vector) {
        const Model &model = *static_cast<Model *>(data);
        double columns[N][N] = {};
        model.jacobian(NV_DATA_S(u), [&](int i, int j) -> double & { return columns[j][i]; });
        for (int k = 0; k < count; ++k) {
            Model alone{};
            double rate[N];
            alone.k[k] = model.k[k];
            alone.rate(NV_DATA_S(u), rate);
            for (int j = 0; j < N; ++j) {
                for (int i = 0; i < N; ++i) rate[i] += columns[j][i] * NV_DATA_S(slopes[k])[j];
            }
            std::copy_n(rate, N, NV_DATA_S(rates[k]));
        }
        return 0;
    }

public:
    Cvodes(Model equations, const Job &job, int method, int corrector, bool checked)
        : model(equations), job(job), corrector(corrector), memory(CVodeCreate(method, context)) {
        constexpr long MAX_STEPS = 10'000'000;
        N_VConst(0, u);
        for (int k = 0; k < count; ++k) N_VConst(0, slopes[k]);
        if (CVodeInit(memory, rate, 0, u) || CVodeSetUserData(memory, &model) || CVodeSetErrFile(memory, nullptr) ||
            CVodeSetLinearSolver(memory, linear, matrix) || CVodeSetJacFn(memory, jacobian) ||
            CVodeSetMaxNumSteps(memory, MAX_STEPS) || CVodeSensInit(memory, count, corrector, rates, slopes) ||
            CVodeSensEEtolerances(memory) || CVodeSetSensErrCon(memory, checked)) {
            throw std::runtime_error("CVODES could not be set up");
        }
    }

    Cvodes(const Cvodes &) = delete;

    ~Cvodes() {
        CVodeFree(&memory), SUNLinSolFree(linear), SUNMatDestroy(matrix);
        N_VDestroyVectorArray(slopes, count), N_VDestroy(u);
    }

    bool solve(double rtol, double *found) {
        std::copy_n(job.start.begin(), N, NV_DATA_S(u));
        for (int k = 0; k < count; ++k) N_VConst(0, slopes[k]);
        if (CVodeReInit(memory, 0, u) || CVodeSensReInit(memory, corrector, slopes) || CVodeSStolerances(memory, rtol, rtol * job.floor)) {
            return false;
        }
        for (double t : job.times) {
            if (CVode(memory, t, u, &t, CV_NORMAL) < 0 || CVodeGetSens(memory, &t, slopes)) return false;
            found = std::copy_n(NV_DATA_S(u), N, found);
            for (int k = 0; k < count; ++k) found = std::copy_n(NV_DATA_S(slopes[k]), N, found);
        }
        return true;
    }
};

template <class Model>
std::vector<Solver> solvers(const Job &job, const std::string &name, int method) {
    std::vector<Solver> solvers;
    for (int corrector : {CV_SIMULTANEOUS, CV_STAGGERED}) {
        for (bool is_checked : {true, false}) {
            const auto cvodes = std::make_shared<Cvodes<Model>>(checked<Model>(job), job, method, corrector, is_checked);
            const auto title = name + (corrector == CV_STAGGERED ? " staggered" : "") + (is_checked ? "" : " unchecked");
            solvers.push_back({title, DIGITS, [cvodes](double rtol, double *found) { return cvodes->solve(rtol, found); }});
        }
    }
    return solvers;
}

static std::vector<Solver> solvers_for(const Job &job) {
    if (job.suite != "derivatives") return {};
    if (job.problem.rfind("Pollution", 0) == 0) return solvers<Pollution>(job, "CVODES BDF", CV_BDF);
    return solvers<Competition>(job, "CVODES Adams", CV_ADAMS);
}

int main() { serve(solvers_for); }
