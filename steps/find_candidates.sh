#!/usr/bin/env bash
# Stage 4: break candidates with their acoustic scores.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--gmm GMM_DIR] FEATURE_DIR CANDIDATE_DIR
 e.g.: $0 --gmm exp/gmm exp/features/test exp/candidates/test
Without --gmm, the shipped model is used."

run_step "$usage" candidates "$@"
