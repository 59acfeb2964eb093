#!/usr/bin/env bash
# Writes phones.ctm, and a TextGrid for each recording.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--method change|smmt] DATA_DIR OUT_DIR
 e.g.: $0 --nj 4 data/test exp/phones/test"

run_step "$usage" phone-boundaries "$@"
