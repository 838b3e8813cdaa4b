// SUNDIALS' CVODES: forward sensitivities by the logarithms of the parameters, with exact right-hand sides.
// The job's start has room for them after the state, which tells their number.
#include <cvodes/cvodes.h>

#include "sundials.hpp"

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
class Cvodes : Sundials<Model> {
    using Base = Sundials<Model>;
    using Base::N, Base::job, Base::u, Base::memory;
    int count, corrector;
    N_Vector *slopes = N_VCloneVectorArray(count, u);

    // The model is linear in its parameters, so its rate with only one of them is the derivative by that one's logarithm.
    static int rates(int count, double, N_Vector u, N_Vector, N_Vector *slopes, N_Vector *rates, void *data, N_Vector, N_Vector) {
        const Model &model = static_cast<Cvodes *>(static_cast<Base *>(data))->model;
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
    // The stiff model is sparse, and the mild one dense.
    Cvodes(Model equations, const Job &job, int method, int corrector, bool checked)
        : Base(equations, job, method, method == CV_BDF), count(job.start.size() / N - 1), corrector(corrector) {
        for (int k = 0; k < count; ++k) N_VConst(0, slopes[k]);
        Base::require(!(CVodeSensInit(memory, count, corrector, rates, slopes) || CVodeSensEEtolerances(memory) ||
                        CVodeSetSensErrCon(memory, checked)));
    }

    ~Cvodes() { N_VDestroyVectorArray(slopes, count); }

    bool solve(double rtol, double *found) {
        for (int k = 0; k < count; ++k) N_VConst(0, slopes[k]);
        if (!Base::restart(rtol) || CVodeSensReInit(memory, corrector, slopes)) return false;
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
