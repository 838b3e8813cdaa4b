// What CVODE and CVODES share: an exact Jacobian, dense or sparse, and memory that is made once and reused by each run.
// It follows the header of either.
#pragma once

#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sundials/sundials_context.hpp>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <memory>
#include <set>

#include "stiff.hpp"

// A Jacobian's entries by columns, with its diagonal; and the place among them of each that the model writes in turn.
struct Pattern {
    std::vector<sunindextype> starts, rows;
    std::vector<int> places;

    template <class Model>
    explicit Pattern(const Model &model) : starts(Model::N + 1) {
        std::vector<std::pair<int, int>> written;
        double spare = 0;
        model.jacobian(std::vector<double>(Model::N).data(), [&](int i, int j) -> double & { return written.push_back({j, i}), spare; });
        std::set<std::pair<int, int>> all(written.begin(), written.end());
        for (int i = 0; i < Model::N; ++i) all.insert({i, i});
        for (const auto &[j, i] : all) rows.push_back(i), starts[j + 1] = rows.size();
        for (const auto &[j, i] : written) places.push_back(std::find(rows.begin() + starts[j], rows.end(), i) - rows.begin());
    }
};

template <class Model>
class Sundials {
    static int rate(double, N_Vector u, N_Vector rate, void *self) {
        static_cast<Sundials *>(self)->model.rate(NV_DATA_S(u), NV_DATA_S(rate));
        return 0;
    }

    static int dense(double, N_Vector u, N_Vector, SUNMatrix matrix, void *self, N_Vector, N_Vector, N_Vector) {
        const auto entry = [columns = SM_DATA_D(matrix)](int i, int j) -> double & { return columns[N * j + i]; };
        static_cast<Sundials *>(self)->model.jacobian(NV_DATA_S(u), entry);
        return 0;
    }

    // Failures are to be expected at the ends of a sweep, so their messages are turned off.
    int silence() { return SUNContext_ClearErrHandlers(context) || CVodeSetMaxHnilWarns(memory, -1); }

protected:
    static constexpr int N = Model::N;
    Model model;
    const Job &job;
    const Pattern pattern{model};
    sundials::Context context;
    N_Vector u = N_VNew_Serial(N, context);
    SUNMatrix matrix;
    SUNLinearSolver linear;
    void *memory;

    static int sparse(double, N_Vector u, N_Vector, SUNMatrix matrix, void *self, N_Vector, N_Vector, N_Vector) {
        const Sundials &own = *static_cast<Sundials *>(self);
        std::copy(own.pattern.starts.begin(), own.pattern.starts.end(), SM_INDEXPTRS_S(matrix));
        std::copy(own.pattern.rows.begin(), own.pattern.rows.end(), SM_INDEXVALS_S(matrix));
        const int *place = own.pattern.places.data();
        own.model.jacobian(NV_DATA_S(u), [&, entries = SM_DATA_S(matrix)](int, int) -> double & { return entries[*place++]; });
        return 0;
    }

    static void require(bool is_set_up) {
        if (!is_set_up) throw std::runtime_error("SUNDIALS could not be set up");
    }

    Sundials(Model equations, const Job &job, int method, bool is_sparse)
        : model(equations), job(job),
          matrix(is_sparse ? SUNSparseMatrix(N, N, pattern.rows.size(), CSC_MAT, context) : SUNDenseMatrix(N, N, context)),
          linear(is_sparse ? SUNLinSol_KLU(u, matrix, context) : SUNLinSol_Dense(u, matrix, context)),
          memory(CVodeCreate(method, context)) {
        constexpr long MAX_STEPS = 10'000'000;
        N_VConst(0, u);
        // With minimum degree, KLU fills in less than by its default order.
        require(!is_sparse || !SUNLinSol_KLUSetOrdering(linear, 0));
        require(!(CVodeInit(memory, rate, 0, u) || CVodeSetUserData(memory, this) || silence() ||
                  CVodeSetLinearSolver(memory, linear, matrix) || CVodeSetJacFn(memory, is_sparse ? sparse : dense) ||
                  CVodeSetMaxNumSteps(memory, MAX_STEPS)));
    }

    Sundials(const Sundials &) = delete;

    ~Sundials() { CVodeFree(&memory), SUNLinSolFree(linear), SUNMatDestroy(matrix), N_VDestroy(u); }

    bool restart(double rtol) {
        std::copy_n(job.start.begin(), N, NV_DATA_S(u));
        return !(CVodeReInit(memory, 0, u) || CVodeSStolerances(memory, rtol, rtol * job.floor));
    }
};
