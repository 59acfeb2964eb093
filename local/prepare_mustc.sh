#!/usr/bin/env bash
# Stage 0 for MuST-C.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] MUSTC_DIR DATA_DIR
 e.g.: $0 --split tst-COMMON --target-language fr MUSTC_v1.0 data/mustc_test"

run_step "$usage" "corpus mustc" "$@"
