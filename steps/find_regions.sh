#!/usr/bin/env bash
# Keeps the audio that is worth decoding, as a new data directory.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] [--threshold X] [--segments PATH] [--posteriors ARK --phones FILE] DATA_DIR OUT_DIR
 e.g.: $0 --nj 4 --segments data/news data/news data/news_clear
With --segments, those segments are filtered. Without it, the recordings are cut into regions."

run_step "$usage" regions "$@"
