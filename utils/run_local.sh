#!/usr/bin/env bash
# The default job launcher: runs jobs on this machine. '--cmd local' is short for it.
# Usage: utils/run_local.sh [--max-jobs-run N] [JOB=1:N] LOG COMMAND...
root=$(dirname "$(readlink -f "$0")")/..
"$root/utils/make_env.sh" || exit
# shellcheck source=path.sh
. "$root/path.sh"
exec python -m breaksmooth launch local "$@"
