# Sourced by the other scripts: `use_venv DIRECTORY EXTRAS` makes a virtual environment with the
# package and those extras if it is missing or out of date, and puts it first on the PATH.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_venv() {
    local venv="$root/$1" extras=$2 wanted
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ "$(cat "$venv/.has-$extras" 2>/dev/null)" != "$wanted" ]; then
        echo "installing ecen-mpi[$extras] into $1" >&2
        "${PYTHON:-python3}" -m venv "$venv"
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
            --editable "${root}[$extras]" >&2
        echo "$wanted" >"$venv/.has-$extras"
    fi
    export PATH="$venv/bin:$PATH"
}
