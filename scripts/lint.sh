#!/usr/bin/env bash
# Lints the given files, or all of the project's; with --format, formats them in place instead.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh --check lint
python=$(scripts/find-python.sh black flake8 mypy hypothesis rich h11 psutil)

format=false
[[ ${1:-} != --format ]] || { format=true && shift; }
files=("$@")
(($#)) || mapfile -t files < <(find .ci server model harness mutants scripts -type f | sort)

# run PATTERN COMMAND...: runs the command on the files whose names match, if any do.
status=0
run() {
  printf '%s\n' "${files[@]}" | { grep -E "$1" || true; } | xargs -r "${@:2}" || status=1
}

cxx='\.(cpp|hpp|h)$'
black=("$python" -m black --quiet --line-length 100)
if $format; then
  run "$cxx" clang-format -i
  run '\.py$' "${black[@]}"
  exit $status
fi

run "$cxx" clang-format --dry-run --Werror
run '\.py$' "${black[@]}" --check --diff
run '\.py$' "$python" -m flake8
run '\.sh$|^\.ci/run$' shellcheck
run '^(harness/(netrefine|examples)|model|mutants|scripts)/.*\.py$' \
  env MYPYPATH=harness "$python" -m mypy --strict --cache-dir build/mypy
run '\.cpp$' -P "$(nproc)" -I{} \
  clang-tidy --quiet {} -- -std=c++20 -I. -DPROJECT_VERSION='"lint"' -fno-caret-diagnostics
((status != 0)) || echo "lint: ${#files[@]} files are clean"
exit $status
