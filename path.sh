# shellcheck shell=bash
# The environment of every step and job. Kaldi's slurm.pl and queue.pl source this file on each node.
BREAKSMOOTH_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export BREAKSMOOTH_ROOT
# Set BREAKSMOOTH_VENV to keep the Python environment elsewhere, or to use one of your own.
export PATH="${BREAKSMOOTH_VENV:-$BREAKSMOOTH_ROOT/.venv}/bin:$PATH"
export PYTHONPATH="$BREAKSMOOTH_ROOT/steps/libs${PYTHONPATH:+:$PYTHONPATH}"
