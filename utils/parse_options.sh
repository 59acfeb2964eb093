# shellcheck shell=bash
# Source this to read leading "--some-option VALUE" pairs into variables.
# The caller sets $usage, lists the variables in $option_names, and gives each its default.
# An option whose variable is an array may be repeated; one whose default is false takes no value.

usage_error() {
  echo "$0: error: $1 (see --help)" >&2
  exit 2
}

while [ $# -gt 0 ]; do
  case $1 in
    -h | --help) echo "${usage:?}"; exit 0 ;;
    --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
    --*) ;;
    *) break ;;
  esac
  option_name=${1#--}
  option_name=${option_name//-/_}
  [[ $option_name =~ ^[a-z_]+$ && " ${option_names:?} " == *" $option_name "* ]] || usage_error "unknown option $1"
  if [[ ${!option_name-} == false && ${2-} != true && ${2-} != false ]]; then
    set -- "$1" true "${@:2}"
  fi
  [ $# -ge 2 ] || usage_error "$1 needs a value"
  if [[ $(declare -p "$option_name") == "declare -a"* ]]; then
    option_items="${option_name}[@]"
    option_values=(${!option_items+"${!option_items}"})
    IFS= read -r -d '' "${option_name}[${#option_values[@]}]" < <(printf '%s\0' "$2")
  else
    printf -v "$option_name" '%s' "$2"
  fi
  shift 2
done
