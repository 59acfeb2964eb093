# shellcheck shell=bash
# How run.sh goes through its stages. It sets $root, $stage and $stop_stage.

some_failed=3  # a step's exit status when it finished all but some recordings
outcome=0
step_process=''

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
trap 'cancel 130' INT
trap 'cancel 143' TERM
trap 'cancel 129' HUP

finish() {
  if [ "$outcome" -ne 0 ]; then
    echo "$0: finished, but some recordings failed; the files named 'failed' above list them" >&2
  fi
  exit "$outcome"
}
