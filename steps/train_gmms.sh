#!/usr/bin/env bash
# Stage 2: the speech and non-speech GMMs. Labels come from the data directories behind the features.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] FEATURE_DIR... GMM_DIR
 e.g.: $0 --nj 4 exp/features/train exp/gmm"

run_step "$usage" gmm "$@"
