// SUNDIALS' CVODES: the gradient of src/suites/derivatives.rs by its adjoint method, with exact right-hand sides.
#include <cvodes/cvodes.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include "sundials.hpp"

constexpr std::array<int, 2> DIGITS = {3, 11};
constexpr int TIMES = 50;

// The parameters are w, b, v and c.
struct Network {
    static constexpr int N = 2, H = 32, P = 5 * H + 2;
    std::array<double, P> k;

    double unit(int j, const double *x) const { return std::tanh(k[2 * j] * x[0] + k[2 * j + 1] * x[1] + k[2 * H + j]); }

    void rate(const double *x, double *__restrict rate) const {
        double first = k[5 * H], second = k[5 * H + 1];
        for (int j = 0; j < H; ++j) {
            const double y = unit(j, x);
            first += k[3 * H + j] * y, second += k[4 * H + j] * y;
        }
        rate[0] = first, rate[1] = second;
    }

    template <class Matrix>
    void jacobian(const double *x, Matrix &&J) const {
        double sums[N][N] = {};
        for (int j = 0; j < H; ++j) {
            const double y = unit(j, x), slope = 1 - y * y;
            for (int i = 0; i < N; ++i) sums[i][0] += k[(3 + i) * H + j] * slope * k[2 * j], sums[i][1] += k[(3 + i) * H + j] * slope * k[2 * j + 1];
        }
        for (int i = 0; i < N; ++i) J(i, 0) = sums[i][0], J(i, 1) = sums[i][1];
    }
};

// The derivatives of a weighted sum of the rates by the parameters.
static void by_parameters(const Network &model, const double *x, const double *weights, double *__restrict slopes) {
    constexpr int H = Network::H;
    for (int j = 0; j < H; ++j) {
        const double y = model.unit(j, x), inner = (weights[0] * model.k[3 * H + j] + weights[1] * model.k[4 * H + j]) * (1 - y * y);
        slopes[2 * j] = inner * x[0], slopes[2 * j + 1] = inner * x[1], slopes[2 * H + j] = inner;
        slopes[3 * H + j] = weights[0] * y, slopes[4 * H + j] = weights[1] * y;
    }
    slopes[5 * H] = weights[0], slopes[5 * H + 1] = weights[1];
}

template <int... In, int... Out>
static double reaction_slope(const double *u, const double *weights, Pollution::Species<In...>, Pollution::Species<Out...>) {
    return (u[In] * ...) * ((weights[Out] + ...) - (weights[In] + ...));
}

static void by_parameters(const Pollution &, const double *u, const double *weights, double *__restrict slopes) {
    Pollution::reactions([&](int r, auto in, auto out) { slopes[r] = reaction_slope(u, weights, in, out); });
}

template <class Model>
class Adjoint : Sundials<Model> {
    using Base = Sundials<Model>;
    using Base::N, Base::job, Base::u, Base::memory, Base::context, Base::require;
    static constexpr int P = Model::P;
    N_Vector weights = N_VNew_Serial(N, context), gradient = N_VNew_Serial(P, context);
    // By rows, the pattern of the Jacobian's columns is that of its transpose.
    SUNMatrix transposed = SUNSparseMatrix(N, N, Base::pattern.rows.size(), CSR_MAT, context);
    SUNLinearSolver klu = SUNLinSol_KLU(weights, transposed, context);
    SUNNonlinearSolver iterations[2] = {SUNNonlinSol_FixedPoint(u, 0, context), SUNNonlinSol_FixedPoint(u, 0, context)};
    int method, which = -1;
    bool is_checked;

    static const Model &model_of(void *self) { return static_cast<Adjoint *>(static_cast<Base *>(self))->model; }

    static int rates(double, N_Vector u, N_Vector weights, N_Vector rates, void *self) {
        struct Entry {
            double &sum, weight;
            void operator=(double slope) { sum -= slope * weight; }
            void operator+=(double slope) { sum -= slope * weight; }
            void operator-=(double slope) { sum += slope * weight; }
        };
        double *sums = NV_DATA_S(rates);
        std::fill_n(sums, N, 0);
        model_of(self).jacobian(NV_DATA_S(u), [&](int i, int j) { return Entry{sums[j], NV_DATA_S(weights)[i]}; });
        return 0;
    }

    static int slopes(double, N_Vector u, N_Vector weights, N_Vector slopes, void *self) {
        by_parameters(model_of(self), NV_DATA_S(u), NV_DATA_S(weights), NV_DATA_S(slopes));
        for (int k = 0; k < P; ++k) NV_DATA_S(slopes)[k] *= -model_of(self).k[k];
        return 0;
    }

    static int jacobian(double t, N_Vector u, N_Vector, N_Vector, SUNMatrix matrix, void *self, N_Vector, N_Vector, N_Vector) {
        Base::sparse(t, u, u, matrix, self, u, u, u);
        std::transform(SM_DATA_S(matrix), SM_DATA_S(matrix) + SM_NNZ_S(matrix), SM_DATA_S(matrix), std::negate());
        return 0;
    }

    // The backward problem can be made only after a run forward.
    void set_up(double end) {
        require(!(CVodeCreateB(memory, method, &which) || CVodeInitB(memory, which, rates, end, weights) ||
                  CVodeSetUserDataB(memory, which, static_cast<Base *>(this)) || CVodeQuadInitB(memory, which, slopes, gradient) ||
                  CVodeSetQuadErrConB(memory, which, is_checked) || CVodeSetMaxNumStepsB(memory, which, 1'000'000)));
        require(method == CV_ADAMS ? !CVodeSetNonlinearSolverB(memory, which, iterations[1])
                                   : !(CVodeSetLinearSolverB(memory, which, klu, transposed) || CVodeSetJacFnB(memory, which, jacobian)));
    }

public:
    // It keeps every step of the run forward, so it takes none twice.
    Adjoint(Model equations, const Job &job, int method, int interpolation, bool is_checked)
        : Base(equations, job, method, method == CV_BDF), method(method), is_checked(is_checked) {
        constexpr long STEPS_KEPT = 10'000;
        require(!(CVodeAdjInit(memory, STEPS_KEPT, interpolation) || (method == CV_ADAMS && CVodeSetNonlinearSolver(memory, iterations[0]))));
    }

    ~Adjoint() {
        CVodeFree(&memory), SUNLinSolFree(klu), SUNMatDestroy(transposed), N_VDestroy(weights), N_VDestroy(gradient);
        for (auto iteration : iterations) SUNNonlinSolFree(iteration);
    }

    bool solve(double rtol, double *found) {
        const auto time = [&](int m) { return job.times[0] * (double(m) / TIMES); };
        double states[TIMES + 1][N], t;
        int checkpoints;
        if (!Base::restart(rtol) || CVodeAdjReInit(memory)) return false;
        for (int m = 1; m <= TIMES; ++m) {
            if (CVodeF(memory, time(m), u, &t, CV_NORMAL, &checkpoints) < 0) return false;
            std::copy_n(NV_DATA_S(u), N, states[m]);
        }
        N_VConst(0, weights), N_VConst(0, gradient);
        if (which < 0) set_up(time(TIMES));
        if (CVodeSStolerancesB(memory, which, rtol, rtol) || CVodeQuadSStolerancesB(memory, which, rtol, rtol)) return false;
        for (int m = TIMES; m > 0; --m) {
            for (int i = 0; i < N; ++i) NV_DATA_S(weights)[i] += states[m][i];
            if (CVodeReInitB(memory, which, time(m), weights) || CVodeQuadReInitB(memory, which, gradient) ||
                CVodeB(memory, time(m - 1), CV_NORMAL) < 0 || CVodeGetB(memory, which, &t, weights) || CVodeGetQuadB(memory, which, &t, gradient)) {
                return false;
            }
        }
        std::copy_n(NV_DATA_S(gradient), P, found);
        return true;
    }
};

template <class Model>
std::vector<Solver> solvers(const Job &job, int method) {
    std::vector<Solver> solvers;
    for (int interpolation : {CV_HERMITE, CV_POLYNOMIAL}) {
        for (bool is_checked : {true, false}) {
            const auto adjoint = std::make_shared<Adjoint<Model>>(Model{to_array<Model::P>(job.params)}, job, method, interpolation, is_checked);
            const auto name = std::string("CVODES adjoint") + (interpolation == CV_HERMITE ? " Hermite" : "") + (is_checked ? "" : " unchecked");
            solvers.push_back({name, DIGITS, [adjoint](double rtol, double *found) { return adjoint->solve(rtol, found); }});
        }
    }
    return solvers;
}

static std::vector<Solver> solvers_for(const Job &job) {
    if (job.suite != "gradient") return {};
    return job.problem.rfind("Pollution", 0) == 0 ? solvers<Pollution>(job, CV_BDF) : solvers<Network>(job, CV_ADAMS);
}

int main() { serve(solvers_for); }
