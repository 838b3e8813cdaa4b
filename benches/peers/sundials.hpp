// What CVODE and CVODES share: a dense, exact Jacobian, and memory that is made once and reused by each run.
// It follows the header of either, from SUNDIALS 6 or 7.
#pragma once

#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>
#if SUNDIALS_VERSION_MAJOR >= 7
#include <sundials/sundials_context.hpp>
#endif

#include <memory>

#include "stiff.hpp"

template <class Model>
class Sundials {
    static int rate(double, N_Vector u, N_Vector rate, void *model) {
        static_cast<Model *>(model)->rate(NV_DATA_S(u), NV_DATA_S(rate));
        return 0;
    }

    static int jacobian(double, N_Vector u, N_Vector, SUNMatrix matrix, void *model, N_Vector, N_Vector, N_Vector) {
        const auto entry = [columns = SM_DATA_D(matrix)](int i, int j) -> double & { return columns[N * j + i]; };
        static_cast<Model *>(model)->jacobian(NV_DATA_S(u), entry);
        return 0;
    }

    // Failures are to be expected at the ends of a sweep, so their messages are turned off.
    int silence() {
#if SUNDIALS_VERSION_MAJOR < 7
        return CVodeSetErrFile(memory, nullptr);
#else
        return SUNContext_ClearErrHandlers(context) || CVodeSetMaxHnilWarns(memory, -1);
#endif
    }

protected:
    static constexpr int N = Model::N;
    Model model;
    const Job &job;
    sundials::Context context;
    N_Vector u = N_VNew_Serial(N, context);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    SUNLinearSolver linear = SUNLinSol_Dense(u, matrix, context);
    void *memory;

    static void require(bool is_set_up) {
        if (!is_set_up) throw std::runtime_error("SUNDIALS could not be set up");
    }

    Sundials(Model equations, const Job &job, int method) : model(equations), job(job), memory(CVodeCreate(method, context)) {
        constexpr long MAX_STEPS = 10'000'000;
        N_VConst(0, u);
        require(!(CVodeInit(memory, rate, 0, u) || CVodeSetUserData(memory, &model) || silence() ||
                  CVodeSetLinearSolver(memory, linear, matrix) || CVodeSetJacFn(memory, jacobian) ||
                  CVodeSetMaxNumSteps(memory, MAX_STEPS)));
    }

    Sundials(const Sundials &) = delete;

    ~Sundials() { CVodeFree(&memory), SUNLinSolFree(linear), SUNMatDestroy(matrix), N_VDestroy(u); }

    bool restart(double rtol) {
        std::copy_n(job.start.begin(), N, NV_DATA_S(u));
        return !(CVodeReInit(memory, 0, u) || CVodeSStolerances(memory, rtol, rtol * job.floor));
    }
};
