#!/usr/bin/env bash
# Solve bundled problems from a clean, read-only installation that has no PETSc.
#
#     check-wheel.sh [PYTHON [SOURCE]]
#
# SOURCE is anything pip can build, such as git+https://host/adaptsolve.git; by default this checkout.
set -euo pipefail

python=${1:-python3}
source=${2:-$(cd "$(dirname "$0")/.." && pwd)}
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
unset PYTHONPATH NUMBA_CACHE_DIR
export PIP_DISABLE_PIP_VERSION_CHECK=1

"$python" -m venv "$scratch/venv"
bin=$scratch/venv/bin
"$bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch" "$source"
"$bin/pip" install --quiet "$scratch"/adaptsolve-*.whl
chmod -R a-w "$scratch/venv"

# Root writes to read-only files unless it gives up the right to.
user=(env XDG_CACHE_HOME="$scratch/cache")
if [ "$(id -u)" = 0 ]; then
    user+=(setpriv --bounding-set=-dac_override --inh-caps=-dac_override)
fi
if "${user[@]}" touch "$scratch/venv/probe" 2>/dev/null; then
    echo "The installation could not be made read-only." >&2
    exit 1
fi

mkdir "$scratch/work"
cd "$scratch/work"
"${user[@]}" "$bin/adaptsolve" solve lshape --json >steady.json
"${user[@]}" "$bin/python" -m adaptsolve solve smooth --json >heat.json
"${user[@]}" "$bin/adaptsolve" inspect output/lshape.h5 >/dev/null

"$bin/python" - <<'CHECK'
import json
import platform
from pathlib import Path

steady, heat = (json.loads(Path(name).read_text()) for name in ("steady.json", "heat.json"))
for summary in steady, heat:
    assert (summary["status"], summary["solver"]) == ("converged", "scipy"), summary
assert abs(steady["energy"] / 0.2140758026865 - 1) < 1e-5, steady["energy"]
assert heat["error"] <= 1e-3 * heat["norm"], heat["error"]
print(f"The wheel works from a read-only installation on Python {platform.python_version()}.")
CHECK
