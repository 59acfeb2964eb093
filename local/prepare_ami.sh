#!/usr/bin/env bash
# Stage 0 for AMI, from its NXT annotations, zipped or not.
# shellcheck source=utils/step.sh
. "$(dirname "$(readlink -f "$0")")/../utils/step.sh"

usage="Usage: $0 [options] AMI_DIR DATA_DIR
 e.g.: $0 --split train --annotations ami_public_manual_1.6.2.zip amicorpus data/ami_train
--split is train, dev, test, scenario or all. --microphone is Mix-Headset, Array1-01, Headset or Headset-N."

run_step "$usage" "corpus ami" "$@"
