#!/usr/bin/env bash
# Sets up Boost.odeint, heyoka and SciPy, and runs the whole benchmark. For Debian and its kin.
set -euo pipefail
cd "$(dirname "$0")"

if ! echo '#include <boost/numeric/odeint.hpp>' | g++ -E -x c++ - >/dev/null 2>&1 || ! python3 -c 'import ensurepip' 2>/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update
    $sudo apt-get install -y g++ libboost-dev python3-venv
fi
[ -d .peers/venv ] || python3 -m venv .peers/venv
.peers/venv/bin/pip install --quiet --only-binary :all: 'heyoka>=7.13,<8' scipy
g++ -std=c++17 -O3 -march=native -fno-math-errno -DNDEBUG peers/odeint.cpp -o .peers/odeint
g++ -std=c++17 -O3 -march=native -ffast-math -DNDEBUG peers/odeint.cpp -o .peers/odeint-fast

cargo run --release -- .peers/odeint .peers/odeint-fast '.peers/venv/bin/python peers/python_peers.py'
