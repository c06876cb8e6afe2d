#!/usr/bin/env bash
# Has the proved validator check a client trace, so that "explained" does not rest on the search.
set -euo pipefail

usage() {
  cat <<'END'
usage: model/proofs/validate.sh TRACE [EXPLANATION]        (- is standard input)
Without EXPLANATION, `swap_model check` looks for one first.
exit codes: 0 validated, 1 a violation or a refused order, 2 bad input, 3 undecided
END
}

case $#:${1:-} in
  1:-h | 1:--help) usage && exit 0 ;;
  [12]:*) ;;
  *) usage >&2 && exit 2 ;;
esac

root=$(realpath "$(dirname "$0")/../..")
build=${BUILD:-build}
MAKEFLAGS='' make -s -C "$root" "$build/model/proofs/validator/validator" "$build/swap_model" >&2
[[ $build == /* ]] || build=$root/$build

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

trace=$1
# The trace is read twice, and a pipe can be read once.
if [[ $trace == - || -p $trace ]]; then
  cat -- "$trace" >"$scratch/input"
  trace=-
fi
read_trace() (
  [[ $trace != - ]] || exec <"$scratch/input"
  "$build/swap_model" "$@" -- "$trace"
)

read_trace normalize >"$scratch/trace"
if (($# == 1)); then
  read_trace check --explanation "$scratch/found" >"$scratch/verdict" ||
    { status=$? && cat "$scratch/verdict" && exit $status; }
fi
"$build/swap_model" normalize -- "${2-$scratch/found}" >"$scratch/explanation"

"$build/model/proofs/validator/validator" "$scratch/trace" "$scratch/explanation"
