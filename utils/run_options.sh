# shellcheck shell=bash
# Reads and checks run.sh's options, and sets up its environment. With --audio, it does the whole job and exits.

stage=0 stop_stage=99 nj='' cmd='' config='' set=() channel='' track='' no_pipes=false again=false punctuate=false
audio=() out='' preset='' words='' models='' export=()
option_names="stage stop_stage nj cmd config set channel track no_pipes again punctuate audio out preset words models export"
# shellcheck source=utils/parse_options.sh
. "${root:?}/utils/parse_options.sh"
[ $# -eq 0 ] || usage_error "unexpected argument $1"
[[ $stage$stop_stage =~ ^[0-9]+$ && $stage && $stop_stage ]] || usage_error "--stage and --stop-stage take a number"
stage=$((10#$stage)) stop_stage=$((10#$stop_stage))
((stage <= 9 && stage <= stop_stage)) || usage_error "no stage lies between --stage and --stop-stage"
[[ ${#audio[@]} -gt 0 || -z $out$preset$words$models${export[*]} ]] || usage_error "--out, --preset, --words, --models and --export go with --audio"
[[ ${#audio[@]} -eq 0 || $again == false ]] || usage_error "--again goes with an experiment, not with --audio"
[[ ${#audio[@]} -eq 0 || $out ]] || usage_error "--audio needs --out"

"$root/utils/make_env.sh"
# shellcheck source=path.sh
. "$root/path.sh"
# shellcheck source=cmd.sh
. "$root/cmd.sh"
nj=${nj:-$(getconf _NPROCESSORS_ONLN)}
settings=("${set[@]/#/--set=}" ${channel:+"--channel=$channel"} ${track:+"--track=$track"})
if $no_pipes; then settings+=(--no-pipes); fi
if $punctuate; then settings+=(--set=transcript.punctuate=true); fi

if [ ${#audio[@]} -gt 0 ]; then
  settings+=(${config:+"--config=$config"} ${preset:+"--preset=$preset"} ${models:+"--models=$models"})
  settings+=(${words:+"--set=recognition.words=$words"})
  needed=$(python -m breaksmooth experiment --audio "${settings[@]}")
  for extra in $needed; do "$root/utils/make_env.sh" "$extra" || [ "$words" ]; done  # timed words need no recogniser
  exec python -m breaksmooth segment "--out=$out" "--nj=$nj" "--cmd=${cmd:-$decode_cmd}" "${settings[@]}" \
    "${export[@]/#/--export=}" -- "${audio[@]}"
fi
