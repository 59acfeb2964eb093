#!/usr/bin/env bash
# Stage 4: what the learned presets need to know of each recording.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] DATA_DIR EVIDENCE_DIR
 e.g.: $0 --nj 4 data/test exp/evidence/test"

run_step "$usage" evidence "$@"
