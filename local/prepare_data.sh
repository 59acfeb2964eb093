#!/usr/bin/env bash
# Stage 0: a Kaldi data directory for one set under 'data:' in the config.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] --config FILE SET DATA_DIR
 e.g.: $0 --config conf/mini.yaml train data/mini/train"

run_step "$usage" prepare "$@"
