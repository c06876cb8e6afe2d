#!/bin/sh
# Prints the Python that runs the harness: $PYTHON if set, else the first python3 on PATH that
# has the named modules (by default the harness's own dependencies). Debian's packages serve
# /usr/bin/python3, which pyenv, conda or a virtual environment may hide.
set -u
[ $# -gt 0 ] || set -- hypothesis rich h11 psutil

has_modules() {
  candidate=$1
  shift
  "$candidate" -c 'import importlib.util, sys
sys.exit(sys.version_info < (3, 11) or not all(map(importlib.util.find_spec, sys.argv[1:])))' \
    "$@" 2>/dev/null
}

if [ -n "${PYTHON:-}" ]; then
  has_modules "$PYTHON" "$@" && command -v "$PYTHON" && exit 0
  echo "PYTHON=$PYTHON is not a Python 3.11 or later with: $*; see scripts/setup.sh" >&2
  exit 1
fi

IFS=:
for folder in $PATH /usr/bin; do
  has_modules "$folder/python3" "$@" && echo "$folder/python3" && exit 0
done
IFS=' '
echo "no Python 3.11 or later has: $*; run scripts/setup.sh, or name one with PYTHON=" >&2
exit 1
