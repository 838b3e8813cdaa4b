// The peer's side of the exchange that src/outside.rs describes, and its timing.
#pragma once
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <functional>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

// Its numbers arrive at run time, so the optimiser cannot fold them.
struct Job {
    std::string suite, problem;
    double floor;
    std::vector<double> params, times, start;
};

struct Solver {
    std::string name;
    // Tolerances run from the first number of digits to the second, a quarter of a decade apart.
    std::array<int, 2> digits;
    // Writes the state at each of the job's times, and says whether it could.
    std::function<bool(double tolerance, double *states)> solve;
};

template <std::size_t N>
std::array<double, N> to_array(const std::vector<double> &numbers) {
    if (numbers.size() != N) throw std::invalid_argument("the job does not fit the equations");
    std::array<double, N> array;
    std::copy_n(numbers.begin(), N, array.begin());
    return array;
}

inline std::vector<double> numbers(const std::string &text) {
    std::istringstream in(text);
    std::vector<double> all;
    for (double number; in >> number;) all.push_back(number);
    return all;
}

// The least seconds that a call takes in one turn, as in src/measure.rs.
template <class Call>
double best_time(Call call) {
    using Clock = std::chrono::steady_clock;
    constexpr double TURN = 3e-3, BATCH = 2e-5;
    const auto since = [](auto start) { return std::chrono::duration<double>(Clock::now() - start).count(); };
    const auto begun = Clock::now();
    double best = 1e9;
    for (int batch = 1;; batch = std::ceil(BATCH / best)) {
        const auto start = Clock::now();
        for (int k = 0; k < batch; ++k) call();
        best = std::min(best, since(start) / batch);
        if (since(begun) >= TURN) return best;
    }
}

inline void print_offers(const std::vector<Solver> &solvers) {
    for (const auto &[name, digits, solve] : solvers) {
        std::printf("%s:", name.c_str());
        for (int quarter = 4 * digits[0]; quarter <= 4 * digits[1]; ++quarter) {
            std::printf(" %.17g", std::pow(10.0, -quarter / 4.0));
        }
        std::printf(",");
    }
}

// Answers requests until the input ends. A job outlives the solvers that are made for it.
inline void serve(std::vector<Solver> (*solvers_for)(const Job &)) {
    Job job;
    std::vector<Solver> solvers;
    for (std::string line; std::getline(std::cin, line); std::puts(""), std::fflush(stdout)) {
        std::istringstream in(line);
        std::vector<std::string> fields;
        for (std::string field; std::getline(in, field, ',');) fields.push_back(field);
        if (fields.at(0) == "job") {
            job = {fields.at(1),          fields.at(2),          std::stod(fields.at(3)),
                   numbers(fields.at(4)), numbers(fields.at(5)), numbers(fields.at(6))};
            print_offers(solvers = solvers_for(job));
            continue;
        }
        const auto named = [&](const Solver &solver) { return solver.name == fields.at(1); };
        const Solver &solver = solvers.at(std::find_if(solvers.begin(), solvers.end(), named) - solvers.begin());
        const double tolerance = std::stod(fields.at(2));
        std::vector<double> states(job.times.size() * job.start.size());
        if (fields[0] == "time") {
            std::printf("%e", best_time([&] { solver.solve(tolerance, states.data()); }));
        } else if (solver.solve(tolerance, states.data())) {
            for (double x : states) std::printf("%.17g ", x);
        }
    }
}
