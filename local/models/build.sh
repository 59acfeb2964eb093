#!/usr/bin/env bash
# Rebuilds the shipped models in place. Needs BREAKSMOOTH_DATA (docs/recipe.md).
# Usage: local/models/build.sh [--stage N] [--stop-stage N]
set -eo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
usage=$(sed -n 's/^# Usage/Usage/p' local/models/build.sh)
stage=0
stop_stage=99
option_names="stage stop_stage"
# shellcheck source=utils/parse_options.sh
. utils/parse_options.sh
# shellcheck source=utils/stages.sh
. utils/stages.sh
utils/make_env.sh benchmark
# shellcheck source=path.sh
. ./path.sh
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
export PYTHONPATH=$root/local:$PYTHONPATH
models=steps/libs/breaksmooth/models

if begin_stage 0 "the paper's GMMs and prior"; then
  ./run.sh --config conf/shared.yaml --stop-stage 3
  cp exp/shared/gmm/gmm.json exp/shared/prior/prior.json $models
fi

if begin_stage 1 "the frame network"; then
  python -m models.frame_network $models/network.npz
fi

if begin_stage 2 "the sentence network, and the head on Whisper's encoder"; then
  python -m models.sentence_network $models/sentence_network.npz
  python -m models.encoder_head $models/encoder_head.npz
fi

if begin_stage 3 "the segment models"; then
  python -m models.segment_models $models
fi

if begin_stage 4 "the word-boundary model"; then
  local/prepare_data.sh --config conf/shared.yaml dev data/shared/dev
  steps/train_word_model.sh --nj 2 data/shared/dev exp/word_model
  cp exp/word_model/word_model.json $models
fi

if begin_stage 5 "the voice network"; then
  python -m models.voice_network $models/voice_network.npz
fi
