#!/bin/sh
# Runs netrefine from its source tree; `make tools` copies this file to ./netrefine.
# PYTHON= names the interpreter.
root=$(dirname "$(readlink -f "$0")")
python=$("$root/scripts/find-python.sh") || exit 2
# Not PYTHONPATH, which the server under test would inherit. -P keeps the current folder, and the
# user's files in it, from hiding the modules that netrefine imports.
exec "$python" -P -c 'import sys
sys.path.insert(0, sys.argv[1])
del sys.argv[:2]
from netrefine.cli import main
sys.exit(main())' "$root/harness" "$0" "$@"
