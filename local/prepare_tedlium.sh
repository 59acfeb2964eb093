#!/usr/bin/env bash
# Stage 0 for TED-LIUM, releases 1 to 3.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] TEDLIUM_DIR DATA_DIR
 e.g.: $0 --split dev TEDLIUM_release-3 data/tedlium_dev"

run_step "$usage" "corpus tedlium" "$@"
