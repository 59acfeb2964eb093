#!/usr/bin/env bash
# Stage 4: trains a segment model on the references of the data behind each EVIDENCE_DIR.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--sentence-network DIR] EVIDENCE_DIR... MODEL_DIR
 e.g.: $0 exp/evidence/train exp/segment_model"

run_step "$usage" segment-model "$@"
