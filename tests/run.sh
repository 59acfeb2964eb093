#!/usr/bin/env bash
# Sets up the environment and runs the tests. --quick runs the quick ones; other arguments go to pytest.
# Tests on real recordings need BREAKSMOOTH_DATA (docs/recipe.md); they and those whose tools are absent are skipped.
set -euo pipefail
cd "$(dirname "$0")/.."
utils/make_env.sh test
# shellcheck source=path.sh
. ./path.sh
if [ "${1:-}" = --quick ]; then
  unset BREAKSMOOTH_DATA
  set -- tests/{breaks,config,features,formats,models,scoring,subtitles,test_docs.py,transcripts/test_readers.py} tests/release/test_surface.py "${@:2}"
fi
# One worker more than the cores, since the tests of schedulers spend much of their time waiting.
workers=$(($(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN) + 1))
OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 exec python -m pytest -q -n "$workers" --dist loadgroup "$@"
