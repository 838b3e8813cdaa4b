// The stiff problems with their exact Jacobians. Each `jacobian` is given a matrix `J(i, j)` of zeros.
#pragma once
#include <utility>

#include "peer.hpp"

struct Robertson {
    static constexpr int N = 3, P = 3;
    std::array<double, P> k;

    void rate(const double *u, double *__restrict rate) const {
        const double slow = k[0] * u[0] - k[2] * u[1] * u[2], fast = k[1] * u[1] * u[1];
        rate[0] = -slow, rate[1] = slow - fast, rate[2] = fast;
    }

    template <class Matrix>
    void jacobian(const double *u, Matrix &&J) const {
        J(0, 0) = -k[0], J(0, 1) = k[2] * u[2], J(0, 2) = k[2] * u[1];
        J(1, 0) = k[0], J(1, 1) = -2 * k[1] * u[1] - k[2] * u[2], J(1, 2) = -k[2] * u[1];
        J(2, 1) = 2 * k[1] * u[1];
    }
};

struct VanDerPol {
    static constexpr int N = 2, P = 1;
    std::array<double, P> k;

    void rate(const double *u, double *__restrict rate) const {
        rate[0] = u[1], rate[1] = k[0] * ((1 - u[0] * u[0]) * u[1] - u[0]);
    }

    template <class Matrix>
    void jacobian(const double *u, Matrix &&J) const {
        J(0, 1) = 1;
        J(1, 0) = -k[0] * (2 * u[0] * u[1] + 1), J(1, 1) = k[0] * (1 - u[0] * u[0]);
    }
};

struct Oregonator {
    static constexpr int N = 3, P = 4;
    std::array<double, P> k;

    void rate(const double *u, double *__restrict rate) const {
        const auto [s, q, r, w] = k;
        rate[0] = s * (u[1] + u[0] * (1 - q * u[0] - u[1]));
        rate[1] = r * (u[2] - (1 + u[0]) * u[1]);
        rate[2] = w * (u[0] - u[2]);
    }

    template <class Matrix>
    void jacobian(const double *u, Matrix &&J) const {
        const auto [s, q, r, w] = k;
        J(0, 0) = s * (1 - 2 * q * u[0] - u[1]), J(0, 1) = s * (1 - u[0]);
        J(1, 0) = -r * u[1], J(1, 1) = -r * (1 + u[0]), J(1, 2) = r;
        J(2, 0) = w, J(2, 2) = -w;
    }
};

struct Hires {
    static constexpr int N = 8, P = 12;
    std::array<double, P> k;

    void rate(const double *u, double *__restrict rate) const {
        const double binding = k[10] * u[5] * u[7];
        rate[0] = -k[0] * u[0] + k[1] * u[1] + k[2] * u[2] + k[3];
        rate[1] = k[0] * u[0] - k[4] * u[1];
        rate[2] = -k[5] * u[2] + k[1] * u[3] + k[6] * u[4];
        rate[3] = k[2] * u[1] + k[0] * u[2] - k[7] * u[3];
        rate[4] = -k[8] * u[4] + k[1] * u[5] + k[1] * u[6];
        rate[5] = k[9] * u[3] + k[0] * u[4] - k[1] * u[5] + k[9] * u[6] - binding;
        rate[6] = binding - k[11] * u[6];
        rate[7] = -rate[6];
    }

    template <class Matrix>
    void jacobian(const double *u, Matrix &&J) const {
        const double by_5 = k[10] * u[7], by_7 = k[10] * u[5];
        J(0, 0) = -k[0], J(0, 1) = k[1], J(0, 2) = k[2];
        J(1, 0) = k[0], J(1, 1) = -k[4];
        J(2, 2) = -k[5], J(2, 3) = k[1], J(2, 4) = k[6];
        J(3, 1) = k[2], J(3, 2) = k[0], J(3, 3) = -k[7];
        J(4, 4) = -k[8], J(4, 5) = k[1], J(4, 6) = k[1];
        J(5, 3) = k[9], J(5, 4) = k[0], J(5, 5) = -k[1] - by_5, J(5, 6) = k[9], J(5, 7) = -by_7;
        J(6, 5) = by_5, J(6, 6) = -k[11], J(6, 7) = by_7;
        J(7, 5) = -by_5, J(7, 6) = k[11], J(7, 7) = -by_7;
    }
};

struct Pollution {
    static constexpr int N = 20, P = 25;
    std::array<double, P> k;

    template <int... I>
    using Species = std::integer_sequence<int, I...>;

    // Each reaction's number, reactants and products. As types, they expand into straight-line code.
    template <class Each>
    static void reactions(Each each) {
        each(0, Species<0>(), Species<1, 2>()); each(1, Species<1, 3>(), Species<0>());
        each(2, Species<4, 1>(), Species<0, 5>()); each(3, Species<6>(), Species<4, 4, 7>());
        each(4, Species<6>(), Species<7>()); each(5, Species<6, 5>(), Species<4, 7>());
        each(6, Species<8>(), Species<4, 7, 9>()); each(7, Species<8, 5>(), Species<10>());
        each(8, Species<10, 1>(), Species<0, 9, 11>()); each(9, Species<10, 0>(), Species<12>());
        each(10, Species<12>(), Species<0, 10>()); each(11, Species<9, 1>(), Species<0, 13>());
        each(12, Species<13>(), Species<4, 6>()); each(13, Species<0, 5>(), Species<14>());
        each(14, Species<2>(), Species<3>()); each(15, Species<3>(), Species<15>());
        each(16, Species<3>(), Species<2>()); each(17, Species<15>(), Species<5, 5>());
        each(18, Species<15>(), Species<2>()); each(19, Species<16, 5>(), Species<4, 17>());
        each(20, Species<18>(), Species<1>()); each(21, Species<18>(), Species<0, 2>());
        each(22, Species<0, 3>(), Species<18>()); each(23, Species<18, 0>(), Species<19>());
        each(24, Species<19>(), Species<0, 18>());
    }

    __attribute__((flatten)) void rate(const double *u, double *__restrict rate) const {
        // Adding to -0 changes nothing, so the compiler drops each first sum.
        std::fill_n(rate, N, -0.0);
        reactions([&]<int... In, int... Out>(int number, Species<In...>, Species<Out...>) {
            const double flux = (k[number] * ... * u[In]);
            ((rate[In] -= flux), ...), ((rate[Out] += flux), ...);
        });
    }

    template <class Matrix>
    __attribute__((flatten)) void jacobian(const double *u, Matrix &&J) const {
        reactions([&]<int... In, int... Out>(int number, Species<In...>, Species<Out...>) {
            const auto by = [&](int j) {
                const double slope = (k[number] * ... * (In == j ? 1 : u[In]));
                ((J(In, j) -= slope), ...), ((J(Out, j) += slope), ...);
            };
            (by(In), ...);
        });
    }
};

// The model with the job's parameters. A wrong Jacobian would spoil only the times, so it is checked.
template <class Model>
Model checked(const Job &job) {
    constexpr int N = Model::N;
    const Model model{to_array<Model::P>(job.params)};
    double u[N], J[N][N] = {}, above[N], below[N];
    for (int i = 0; i < N; ++i) u[i] = 2 + i / 8.0;
    model.jacobian(u, [&](int i, int j) -> double & { return J[i][j]; });
    for (int j = 0; j < N; ++j) {
        // No rate is more than quadratic in one coordinate, so central differences are exact but for rounding.
        u[j] += 1, model.rate(u, above);
        u[j] -= 2, model.rate(u, below);
        u[j] += 1;
        for (int i = 0; i < N; ++i) {
            const double rounding = 1e-14 * (1 + std::abs(above[i]) + std::abs(below[i]));
            if (std::abs((above[i] - below[i]) / 2 - J[i][j]) > rounding) {
                throw std::logic_error("the Jacobian of " + job.problem + " is wrong");
            }
        }
    }
    return model;
}

// What `make` makes of the job's model, if the job is a stiff one.
template <class Make>
std::vector<Solver> stiff_solvers(const Job &job, Make make) {
    if (job.suite != "stiff") return {};
    if (job.problem == "Robertson") return make(checked<Robertson>(job));
    if (job.problem == "Van der Pol") return make(checked<VanDerPol>(job));
    if (job.problem == "Oregonator") return make(checked<Oregonator>(job));
    if (job.problem == "HIRES") return make(checked<Hires>(job));
    if (job.problem == "Pollution") return make(checked<Pollution>(job));
    throw std::invalid_argument("no field for " + job.problem);
}
