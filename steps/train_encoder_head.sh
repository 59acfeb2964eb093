#!/usr/bin/env bash
# Stage 4: fine-tunes the head on the encoder on the references of the data behind each EVIDENCE_DIR.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] EVIDENCE_DIR... MODEL_DIR
 e.g.: $0 exp/evidence/train exp/encoder_head"

run_step "$usage" encoder-head "$@"
