#!/usr/bin/env bash
# Stage 1: PLP or MFCC features, one matrix for each recording, with a feats.scp.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] DATA_DIR FEATURE_DIR
 e.g.: $0 --nj 4 data/train exp/features/train"

run_step "$usage" features "$@"
