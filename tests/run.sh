#!/usr/bin/env bash
# Sets up the environment and runs the tests. Arguments go to pytest.
# Tests on real recordings need BREAKSMOOTH_DATA (docs/corpora.md); they and those whose tools are absent are skipped.
set -euo pipefail
cd "$(dirname "$0")/.."
utils/make_env.sh test
# shellcheck source=path.sh
. ./path.sh
OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 exec python -m pytest -q -n auto --dist loadgroup "$@"
