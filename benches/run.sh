#!/usr/bin/env bash
# Sets up Boost.odeint, CVODE, heyoka and SciPy, and runs the benchmark. For Debian and its kin.
#
#   run.sh                                    every suite
#   run.sh stiff single                       those suites
#   run.sh stiff --problem hires --solver koop --solver cvode
#   SUNDIALS=/prefix run.sh stiff             with your own optimised SUNDIALS 7 and KLU
set -euo pipefail
cd "$(dirname "$0")"

if ! g++ -E -x c++ - <<<'#include <boost/numeric/odeint.hpp>' >/dev/null 2>&1 || ! python3 -c 'import ensurepip' 2>/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update
    $sudo apt-get install -y g++ libboost-dev python3-venv
fi
# Debian builds SUNDIALS without optimisation, so it comes from conda-forge.
sundials=${SUNDIALS:-$PWD/.peers/sundials}
if [ ! -d "$sundials" ]; then
    command -v micromamba >/dev/null || { echo "Install micromamba, or name a build of SUNDIALS in \$SUNDIALS." >&2 && exit 1; }
    micromamba create --yes --quiet --prefix "$sundials" --channel conda-forge 'sundials=7' suitesparse
fi
[ -d .peers/venv ] || python3 -m venv .peers/venv
.peers/venv/bin/pip install --quiet --disable-pip-version-check --only-binary :all: 'heyoka>=7.13,<8' scipy

peers=(--peer '.peers/venv/bin/python peers/python_peers.py')

# Adds a peer in C++, and builds it if it is out of date: its name, then the compiler's arguments.
# Boost 1.74's matrices do not compile as C++20.
add_peer() {
    local program=.peers/$1
    if [ ! -x "$program" ] || [ -n "$(find run.sh "$2" peers/*.hpp -newer "$program")" ]; then
        g++ -std=gnu++17 -O3 -march=native -fno-math-errno -DNDEBUG "${@:2}" -o "$program"
    fi
    peers+=(--peer "$program")
}
add_peer odeint peers/odeint.cpp
add_peer odeint-fast peers/odeint.cpp -ffast-math
add_peer rosenbrock peers/rosenbrock.cpp -ffast-math
for name in cvode cvodes adjoint; do
    rm -f ".peers/$name"
    add_peer "$name" "peers/$name.cpp" -I"$sundials"/include{,/suitesparse} -L"$sundials/lib" -Wl,-rpath,"$sundials/lib" \
        -lsundials_{"${name/adjoint/cvodes}",core,sunlinsolklu}
done

# The suites come first, and only they are compiled.
suites=
while [[ $# -gt 0 && $1 != -* ]]; do
    suites+=$1,
    shift
done
cargo run --release --no-default-features --features "${suites:-all}" -- "${peers[@]}" "$@"
