# shellcheck shell=bash
# How run.sh goes through its stages. It comes after run_options.sh.

some_failed=3  # a step's exit status when it finished all but some recordings
outcome=0
step_process=''

# begin_experiment: reads the plan from the config, locks exp/NAME and installs what the chosen stages need.
# shellcheck disable=SC2034,SC2154  # run_options.sh sets what this reads, and run.sh reads what this sets
begin_experiment() {
  local plan variable words extra
  settings+=("--config=${config:-$root/conf/mini.yaml}")
  plan=$(python -m breaksmooth experiment "${settings[@]}")
  name='' all_sets=() train_sets=() scored_sets=() feature_sets=() parts=() extras=() recognition_extras=()
  translation_extras=()
  while read -r variable words; do read -ra "${variable?}" <<<"$words"; done <<<"$plan"
  data=data/$name exp=exp/$name

  mkdir -p "$exp"
  exec 9>>"$exp/.lock"
  python -m breaksmooth experiment "${settings[@]}" --lock 9
  for extra in "${extras[@]}"; do "$root/utils/make_env.sh" "$extra"; done
  ((stage <= 7 && stop_stage >= 7)) || recognition_extras=()
  ((stage <= 8 && stop_stage >= 8)) || translation_extras=()
  for extra in "${recognition_extras[@]}" "${translation_extras[@]}"; do
    "$root/utils/make_env.sh" "$extra" || echo "$0: going on without the '$extra' extra" >&2
  done
  training=(--nj "$nj" --cmd "${cmd:-$train_cmd}" --config "$exp/config.yaml")
  decoding=(--nj "$nj" --cmd "${cmd:-$decode_cmd}" --config "$exp/config.yaml")
  afresh=()
  if $again; then afresh=(--again); fi

  trap 'cancel 130' INT
  trap 'cancel 143' TERM
  trap 'cancel 129' HUP
}

# makes PART: succeeds if the config calls for it: gmm, prior, evidence, or a model that stage 4 trains.
makes() { [[ " ${parts[*]} " == *" $1 "* ]]; }

# begin_stage NUMBER TITLE: succeeds if this run includes the stage.
begin_stage() {
  (($1 >= ${stage:?} && $1 <= ${stop_stage:?})) || return 1
  echo "== Stage $1: $2" >&2
}

# run SCRIPT ARGUMENT...: in the background, since bash would hold back a signal until a foreground step ended.
run() {
  local status=0
  "${root:?}/$1" "${@:2}" &
  step_process=$!
  wait "$step_process" || status=$?
  step_process=''
  if [ "$status" -eq "$some_failed" ]; then outcome=$status; elif [ "$status" -ne 0 ]; then exit "$status"; fi
}

# cancel STATUS: the step cancels its jobs before it exits.
cancel() {
  trap '' INT TERM HUP
  if [ "$step_process" ] && kill -TERM "$step_process" 2>/dev/null; then wait "$step_process" || true; fi
  exit "$1"
}

finish() {
  if [ "$outcome" -ne 0 ]; then
    echo "$0: finished, but some recordings failed; the files named 'failed' above list them" >&2
  fi
  exit "$outcome"
}
