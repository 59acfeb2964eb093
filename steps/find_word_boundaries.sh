#!/usr/bin/env bash
# Writes words.ctm, and a TextGrid for each recording.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--cues NAME] [--lattices PATH] [--model PATH] DATA_DIR OUT_DIR
 e.g.: $0 --nj 4 data/test exp/words/test"

run_step "$usage" word-boundaries "$@"
