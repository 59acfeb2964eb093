#!/usr/bin/env bash
# Stage 9: RESULTS as text, CSV and HTML, and the best setting on dev as a config.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--recognition DIR] [--translation DIR] SCORE_DIR REPORT_DIR
 e.g.: $0 --recognition exp/recognition exp/scores exp/report"

run_step "$usage" report "$@"
