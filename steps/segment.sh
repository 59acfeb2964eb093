#!/usr/bin/env bash
# Stage 5: a Kaldi data directory for each system and each alpha.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--prior DIR] [--evidence DIR] [--sentence-network DIR] [--segment-model DIR] CANDIDATE_DIR SEGMENT_DIR
 e.g.: $0 --set 'smoothing.alpha=[30, 80]' exp/candidates/test exp/segments/test
Without --prior, the shipped prior is used. Without --evidence, only the paper's systems are run."

run_step "$usage" segments "$@"
