#!/usr/bin/env bash
# Runs jobs as a Slurm array. '--cmd slurm' is short for it; conf/cluster.yaml holds its settings.
# Usage: utils/run_slurm.sh [--config FILE] [--mem SIZE] [--time TIME] [--queue NAME] [--max-jobs-run N] [JOB=1:N] LOG COMMAND...
root=$(dirname "$(readlink -f "$0")")/..
"$root/utils/make_env.sh" || exit
# shellcheck source=path.sh
. "$root/path.sh"
exec python -m breaksmooth launch slurm "$@"
