#!/usr/bin/env bash
# Stage 0 for any audio with STM or RTTM references.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] AUDIO_DIR DATA_DIR
 e.g.: $0 --annotations references.stm talks data/talks
Without --annotations, the references are looked for beside the audio."

run_step "$usage" "corpus timed" "$@"
