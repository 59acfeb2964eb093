#!/usr/bin/env bash
# Trains the word-boundary model on data directories that hold a words.ctm.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] DATA_DIR... MODEL_DIR
 e.g.: $0 --nj 4 data/train exp/word_model"

run_step "$usage" word-model "$@"
