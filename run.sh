#!/usr/bin/env bash
# The Breaksmooth recipe. docs/recipe.md describes the stages and what they write.
set -eo pipefail
root=$(dirname "$(readlink -f "$0")")

usage="Usage: $0 [--stage N] [--stop-stage N] [--nj N] [--cmd CMD] [--config conf/NAME.yaml] [--set KEY=VALUE]
       $0 --audio PATH --out DIR [--preset NAME] [--models exp/NAME] [--export FORMATS] [--nj N] [--cmd CMD]

The first form runs an experiment (default: conf/mini.yaml, a small synthetic corpus):
  0 prepare data   1 features         2 GMMs        3 duration prior       4 break candidates
  5 segment        6 score segments   7 recognise   8 translate and BLEU   9 report
The second cuts your own audio into the Kaldi data directory DIR, with no training.
Both take --channel N to choose a channel, and --no-pipes to refuse commands in wav.scp."

stage=0 stop_stage=99 nj='' cmd='' config='' set=() channel='' no_pipes=false
audio=() out='' preset='' models='' export=()
option_names="stage stop_stage nj cmd config set channel no_pipes audio out preset models export"
# shellcheck source=utils/parse_options.sh
. "$root/utils/parse_options.sh"
[ $# -eq 0 ] || usage_error "unexpected argument $1"
[[ $stage$stop_stage =~ ^[0-9]+$ && $stage && $stop_stage ]] || usage_error "--stage and --stop-stage take a number"
stage=$((10#$stage)) stop_stage=$((10#$stop_stage))
((stage <= 9 && stage <= stop_stage)) || usage_error "no stage lies between --stage and --stop-stage"
[[ ${#audio[@]} -gt 0 || -z $out$preset$models${export[*]} ]] || usage_error "--out, --preset, --models and --export go with --audio"
[[ ${#audio[@]} -eq 0 || $out ]] || usage_error "--audio needs --out"

"$root/utils/make_env.sh"
# shellcheck source=path.sh
. "$root/path.sh"
# shellcheck source=cmd.sh
. "$root/cmd.sh"
nj=${nj:-$(getconf _NPROCESSORS_ONLN)}
settings=("${set[@]/#/--set=}" ${channel:+"--channel=$channel"})
if $no_pipes; then settings+=(--no-pipes); fi

if [ ${#audio[@]} -gt 0 ]; then
  settings+=(${config:+"--config=$config"} ${preset:+"--preset=$preset"} ${models:+"--models=$models"})
  needed=$(python -m breaksmooth experiment --audio "${settings[@]}")
  for extra in $needed; do "$root/utils/make_env.sh" "$extra"; done
  exec python -m breaksmooth segment "--out=$out" "--nj=$nj" "--cmd=${cmd:-$decode_cmd}" "${settings[@]}" \
    "${export[@]/#/--export=}" -- "${audio[@]}"
fi

settings+=("--config=${config:-$root/conf/mini.yaml}")
description=$(python -m breaksmooth experiment "${settings[@]}")
{
  read -r name
  read -ra all_sets
  read -ra train_sets
  read -ra scored_sets
  read -r parts
  read -ra extras
  read -ra recognition_extras
} <<<"$description"
data=data/$name exp=exp/$name

mkdir -p "$exp"
exec 9>>"$exp/.lock"
python -m breaksmooth experiment "${settings[@]}" --lock 9
if ((stage <= 7 && stop_stage >= 7)); then extras+=("${recognition_extras[@]}"); fi
for extra in "${extras[@]}"; do "$root/utils/make_env.sh" "$extra"; done
# shellcheck source=utils/stages.sh
. "$root/utils/stages.sh"
training=(--nj "$nj" --cmd "${cmd:-$train_cmd}" --config "$exp/config.yaml")
decoding=(--nj "$nj" --cmd "${cmd:-$decode_cmd}" --config "$exp/config.yaml")
makes() { [[ " $parts " == *" $1 "* ]]; }
gmm=() trained=() heard_sets=("${scored_sets[@]}")
if makes gmm; then gmm=(--gmm "$exp/gmm") heard_sets=("${all_sets[@]}"); fi
if makes prior; then trained+=(--prior "$exp/prior"); fi
if makes segment_model; then trained+=(--segment-model "$exp/segment_model"); fi

if begin_stage 0 "prepare data"; then
  for part in "${all_sets[@]}"; do
    run local/prepare_data.sh "${training[@]}" "$part" "$data/$part"
  done
fi

if begin_stage 1 "features"; then
  for part in "${heard_sets[@]}"; do
    [[ " ${train_sets[*]} ${scored_sets[*]} " == *" $part "* ]] || continue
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
  for part in "${scored_sets[@]}"; do
    run steps/find_candidates.sh "${decoding[@]}" "${gmm[@]}" "$exp/features/$part" "$exp/candidates/$part"
    if makes evidence; then run steps/gather_evidence.sh "${decoding[@]}" "$data/$part" "$exp/evidence/$part"; fi
  done
  if makes segment_model; then
    for part in "${train_sets[@]}"; do
      run steps/gather_evidence.sh "${training[@]}" "$data/$part" "$exp/evidence/$part"
    done
    run steps/train_segment_model.sh "${training[@]}" "${train_sets[@]/#/$exp/evidence/}" "$exp/segment_model"
  fi
fi

if begin_stage 5 "segment"; then
  for part in "${scored_sets[@]}"; do
    evidence=()
    if makes evidence; then evidence=(--evidence "$exp/evidence/$part"); fi
    run steps/segment.sh "${decoding[@]}" "${trained[@]}" "${evidence[@]}" "$exp/candidates/$part" "$exp/segments/$part"
  done
fi

if begin_stage 6 "score segments"; then
  run steps/score_segments.sh "${decoding[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/scores"
fi

if begin_stage 7 "recognise"; then
  run steps/recognise.sh "${decoding[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/recognition"
  run steps/map_gold.sh "${decoding[@]}" "${scored_sets[@]/#/$exp/segments/}" "$exp/gold"
fi

if begin_stage 8 "translate and score BLEU"; then
  run steps/translate.sh "${decoding[@]}" --recognition "$exp/recognition" "$exp/gold" "$exp/translation"
fi

if begin_stage 9 "report"; then
  run steps/make_report.sh "${decoding[@]}" --recognition "$exp/recognition" --translation "$exp/translation" \
    "$exp/scores" "$exp/report"
fi

finish
