#!/usr/bin/env bash
# Makes the recipe's Python environment, or brings it up to date. Does nothing if it is ready.
# Usage: utils/make_env.sh [EXTRA]    (an extra of pyproject.toml; default: recipe)
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
extra=${1:-recipe}
venv=${BREAKSMOOTH_VENV:-$root/.venv}
marker=$venv/breaksmooth-extras
state="$(cksum <"$root/pyproject.toml") $root"
# The test extra holds every other but benchmark.
wider=$([ "$extra" = benchmark ] && echo benchmark || echo test)
installed() { grep -qsxF -e "$extra $state" -e "$wider $state" "$marker"; }

if [ -f "$marker" ]; then
  installed && exit 0
elif [ -x "$venv/bin/breaksmooth" ]; then
  exit 0  # the user's own environment
fi

python=${PYTHON:-python3}
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
  echo "$0: error: $python is not Python 3.10 or later; set PYTHON to one that is" >&2
  exit 1
fi

# Two first runs at once would install over each other; the second waits.
if command -v flock >/dev/null; then
  mkdir -p "$(dirname "$venv")"
  exec 8>"$venv.lock"
  flock 8
  installed && exit 0
fi

echo "Installing breaksmooth[$extra] into $venv (once only)" >&2
if [ ! -x "$venv/bin/pip" ] && ! "$python" -m venv "$venv"; then
  echo "$0: error: cannot make a virtual environment; on Debian and Ubuntu, install python3-venv" >&2
  exit 1
fi
touch "$marker"
if ! (cd "$root" && "$venv/bin/python" -m pip install --editable ".[$extra]") >"$venv/install.log" 2>&1; then
  echo "$0: error: pip failed: $(tail -n 1 "$venv/install.log") (see $venv/install.log)" >&2
  exit 1
fi
# As pip does for an ordinary install. Otherwise jobs that may not write here would compile at every start.
"$venv/bin/python" -m compileall -q "$root/steps/libs" >>"$venv/install.log" || true
echo "$extra $state" >>"$marker"
