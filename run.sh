#!/usr/bin/env bash
# The Breaksmooth recipe. docs/recipe.md describes the stages and what they write.
set -eo pipefail
root=$(dirname "$(readlink -f "$0")")

usage="Usage: $0 [--stage N] [--stop-stage N] [--nj N] [--cmd CMD] [--config conf/NAME.yaml] [--set KEY=VALUE]
       $0 --audio PATH --out DIR [--preset NAME] [--words PATH] [--models exp/NAME] [--export FORMATS]

The first form runs an experiment (default: conf/mini.yaml, a small synthetic corpus):
  0 prepare data   1 features         2 GMMs        3 duration prior       4 break candidates
  5 segment        6 score segments   7 recognise   8 translate and BLEU   9 report
With --again, stages 7 and 8 use no results from earlier runs.
The second cuts your own audio into the Kaldi data directory DIR, with no training.
Both take --nj, --cmd, --config, --set, --channel N and --track N, --no-pipes to refuse commands in wav.scp,
and --punctuate to give words without marks those that a recogniser hears."

# shellcheck source=utils/run_options.sh
. "$root/utils/run_options.sh"
# shellcheck source=utils/stages.sh
. "$root/utils/stages.sh"
begin_experiment  # sets $data, $exp, the lists of sets, and the options for training and decoding steps

if begin_stage 0 "prepare data"; then
  for part in "${all_sets[@]}"; do
    run local/prepare_data.sh "${training[@]}" "$part" "$data/$part"
  done
fi

if begin_stage 1 "features"; then
  for part in "${feature_sets[@]}"; do
    run steps/make_features.sh "${training[@]}" "$data/$part" "$exp/features/$part"
  done
fi

if makes gmm && begin_stage 2 "speech and non-speech GMMs"; then
  run steps/train_gmms.sh "${training[@]}" "${train_sets[@]/#/$exp/features/}" "$exp/gmm"
fi

if makes prior && begin_stage 3 "duration prior"; then
  run steps/fit_prior.sh "${training[@]}" "$exp/prior"
fi

if begin_stage 4 "break candidates"; then
  gmm=()
  if makes gmm; then gmm=(--gmm "$exp/gmm"); fi
  for part in "${scored_sets[@]}"; do
    run steps/find_candidates.sh "${decoding[@]}" "${gmm[@]}" "$exp/features/$part" "$exp/candidates/$part"
    if makes evidence; then run steps/gather_evidence.sh "${decoding[@]}" "$data/$part" "$exp/evidence/$part"; fi
  done
  if makes sentence_network || makes encoder_head || makes segment_model; then
    for part in "${train_sets[@]}"; do
      run steps/gather_evidence.sh "${training[@]}" "$data/$part" "$exp/evidence/$part"
    done
  fi
  evidence=("${train_sets[@]/#/$exp/evidence/}") tuned=()
  if makes sentence_network; then
    run steps/train_sentence_network.sh "${training[@]}" "${evidence[@]}" "$exp/sentence_network"
    tuned=(--sentence-network "$exp/sentence_network")
  fi
  if makes encoder_head; then
    run steps/train_encoder_head.sh "${training[@]}" "${evidence[@]}" "$exp/encoder_head"
    tuned+=(--encoder-head "$exp/encoder_head")
  fi
  if makes segment_model; then
    run steps/train_segment_model.sh "${training[@]}" "${tuned[@]}" "${evidence[@]}" "$exp/segment_model"
  fi
fi

if begin_stage 5 "segment"; then
  for part in "${scored_sets[@]}"; do
    made=()
    if makes prior; then made+=(--prior "$exp/prior"); fi
    if makes evidence; then made+=(--evidence "$exp/evidence/$part"); fi
    if makes sentence_network; then made+=(--sentence-network "$exp/sentence_network"); fi
    if makes encoder_head; then made+=(--encoder-head "$exp/encoder_head"); fi
    if makes segment_model; then made+=(--segment-model "$exp/segment_model"); fi
    run steps/segment.sh "${decoding[@]}" "${made[@]}" "$exp/candidates/$part" "$exp/segments/$part"
  done
fi

if begin_stage 6 "score segments"; then
  run steps/score_segments.sh "${decoding[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/scores"
fi

if begin_stage 7 "recognise"; then
  run steps/recognise.sh "${decoding[@]}" "${afresh[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/recognition"
  run steps/map_gold.sh "${decoding[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/gold"
fi

if begin_stage 8 "translate and score BLEU"; then
  run steps/translate.sh "${decoding[@]}" "${afresh[@]}" --recognition "$exp/recognition" \
    "$exp/gold" "$exp/translation"
fi

if begin_stage 9 "report"; then
  run steps/make_report.sh "${decoding[@]}" --recognition "$exp/recognition" --translation "$exp/translation" \
    "$exp/scores" "$exp/report"
fi

finish
