#!/usr/bin/env bash
# Stage 8: writes Moses-ready input, runs the translator, re-cuts its output and scores BLEU.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--again] [--recognition RECOGNITION_DIR] GOLD_DIR TRANSLATION_DIR
 e.g.: $0 --set translation.model=google-t5/t5-small --recognition exp/recognition exp/gold exp/translation"

run_step "$usage" translate "$@"
