#!/usr/bin/env bash
# Stage 3: the duration prior. Needs no audio.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [SOURCE...] PRIOR_DIR
 e.g.: $0 data/dev talks.stm exp/prior
A SOURCE is a data directory, a segments, STM, RTTM or yaml file, or AMI's annotations. Default: prior.sources."

run_step "$usage" prior "$@"
