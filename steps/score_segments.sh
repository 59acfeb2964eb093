#!/usr/bin/env bash
# Stage 6: Miss, FA, boundary F1, clipped words and lengths of every system.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] SEGMENT_DIR... SCORE_DIR
 e.g.: $0 exp/segments/dev exp/segments/test exp/scores"

run_step "$usage" scores "$@"
