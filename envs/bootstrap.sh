#!/bin/sh
# Build a virtual environment from lock files, without root or conda.
# Usage, from the top of the checkout: envs/bootstrap.sh FOLDER LOCK...
set -eu
venv=$1
shift

suits() { "$1" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }

find_python() {
    # pyenv's shims refuse any version but the selected one, so look in its folders too.
    pyenv_root=${PYENV_ROOT:-$(pyenv root 2>/dev/null || echo "$HOME/.pyenv")}
    for candidate in ${PYTHON:-} python3.12 python3.13 python3 python \
        "$pyenv_root"/versions/3.1[2-9]*/bin/python; do
        if suits "$candidate"; then echo "$candidate"; return; fi
    done
}

create_with_uv() {
    uv=uv
    if ! uv --version >/dev/null 2>&1; then
        python3 -m pip install --quiet --upgrade --target "$venv-uv" uv || return
        uv="$venv-uv/bin/uv"
    fi
    "$uv" venv --quiet --clear --seed --python 3.12 "$venv"
}

if ! suits "$venv/bin/python"; then
    python=$(find_python)
    if [ -n "$python" ]; then
        "$python" -m venv --clear "$venv"
    elif ! create_with_uv; then
        echo "epilatent needs Python 3.12 or later. None is on PATH or under pyenv, and uv could" >&2
        echo "not fetch one. Install it, then run: make setup PYTHON=/path/to/python3.12" >&2
        exit 1
    fi
fi

echo "Installing the locked packages into $venv"
pip="$venv/bin/python -m pip --quiet --disable-pip-version-check"
locks=$(printf ' -r %s' "$@")
# uv is several times faster, but only pip reads a site's pip.conf, so pip is the fallback.
# Imports are three times slower without compiled bytecode.
# shellcheck disable=SC2086
if ! { $pip install "$(grep '^uv==' "$1")" &&
    "$venv/bin/uv" pip install --quiet --compile-bytecode --python "$venv/bin/python" $locks -e .; }; then
    $pip install $locks -e .
fi
"$venv/bin/python" -m compileall -q workflow/epilatent # an editable install compiles nothing
