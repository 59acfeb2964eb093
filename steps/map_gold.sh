#!/usr/bin/env bash
# Stage 7: times the reference words, by CTM or forced alignment, and shares them out among each system's segments.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] SEGMENT_DIR... GOLD_DIR
 e.g.: $0 --nj 8 exp/segments/test exp/gold"

run_step "$usage" gold "$@"
