#!/usr/bin/env bash
# Stage 7: recognises every system's segments and scores WER. --again uses no results from earlier runs.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--again] SEGMENT_DIR... RECOGNITION_DIR
 e.g.: $0 --nj 8 --set recognition.engine=pocketsphinx exp/segments/test exp/recognition"

run_step "$usage" recognise "$@"
