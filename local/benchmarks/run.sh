#!/usr/bin/env bash
# Runs the benchmarks, and writes their tables into the docs. Needs BREAKSMOOTH_DATA (docs/recipe.md).
# Usage: local/benchmarks/run.sh [--print-only] [PART...]    (--help lists the parts)
set -euo pipefail
cd "$(dirname "$0")/../.."
utils/make_env.sh benchmark
# shellcheck source=path.sh
. ./path.sh
OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=$PWD/local:$PYTHONPATH exec python -m benchmarks "$@"
