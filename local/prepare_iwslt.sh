#!/usr/bin/env bash
# Stage 0 for an IWSLT TED set.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] IWSLT_DIR DATA_DIR
 e.g.: $0 --target-language fr IWSLT.dev2010 data/dev2010
--annotations names another folder with the XML or STM files."

run_step "$usage" "corpus iwslt" "$@"
