#!/usr/bin/env bash
# Checks a data directory against the rules of Kaldi's tools.
# Usage: utils/validate_data_dir.sh [--no-feats] [--no-text] [--no-wav] [--no-spk-sort] [--non-print] DATA_DIR
root=$(dirname "$(readlink -f "$0")")/..
"$root/utils/make_env.sh" || exit
# shellcheck source=path.sh
. "$root/path.sh"
exec python -m breaksmooth validate "$@"
