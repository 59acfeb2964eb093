# shellcheck shell=bash
# What every script in steps/ and local/ shares. They work from any directory, such as another Kaldi recipe's.

# run_step USAGE STEP ARGUMENT...
run_step() {
  local usage=$1 step=$2 root
  shift 2
  if [[ $# -eq 0 || " $* " == *" --help "* || " $* " == *" -h "* ]]; then
    echo "$usage

Options of every step:
  --nj N            the number of parallel jobs (default: 1)
  --cmd CMD         the job launcher, such as local, slurm or \"\$train_cmd\"
  --config FILE     a YAML file of settings; see conf/defaults.yaml
  --set KEY=VALUE   override one setting"
    exit $(($# ? 0 : 2))
  fi
  root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
  "$root/utils/make_env.sh" || exit
  # shellcheck source=path.sh
  . "$root/path.sh"
  # shellcheck disable=SC2086  # $step may be two words
  exec python -m breaksmooth step $step "$@"
}
