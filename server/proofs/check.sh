#!/usr/bin/env bash
# Checks the server's contracts with Frama-C's WP, and prints one line of result.
# usage: check.sh FOLDER proof PART     every goal of a part is proved
#        check.sh FOLDER smoke          no assumption is found contradictory
#        check.sh FOLDER mutant PATCH   with the patch, some goal is not proved
#        check.sh FOLDER fault NAME     with that fault of faults.txt, its clause is not proved
# FOLDER holds why3.conf, and takes the logs and the provers' cache.
set -euo pipefail
folder=$(realpath "$1")
export WHY3CONFIG=$folder/why3.conf

inlined=should_retry,conn_delete,refuse,is_full
not_proved=server_stop
# The proof is in parts, which differ in their options and which make spreads over the cores. The
# part `rest` has every function that is not named here.
bits=descriptor_set_words,descriptor_set_clear,descriptor_set_add,descriptor_set_has
branches=conn_read,accept_connection,process_connections,remove_deleted_connections
turn=server_turn

# A prover is bounded by its own count of steps, so a slow machine gives the same answers.
cvc4=(-wp-prover cvc4 -wp-steps 200000)
z3=(-wp-prover z3-triggers -wp-steps 12000000 -wp-no-pruning)
smoke_steps=400000
stuck_after_s=600

wp() {
  frama-c -machdep gcc_x86_64 -cpp-extra-args=-I. server/proofs/unit.c \
    -warn-unsigned-overflow -warn-unsigned-downcast -warn-signed-downcast \
    -inline-calls $inlined -remove-inlined $inlined \
    -then -wp -wp-rte -wp-model +cast -wp-unfold-assigns 1 -wp-warn-key pedantic-assigns=inactive \
    -wp-par 1 -wp-cache-dir "$folder/cache" \
    -wp-timeout $stuck_after_s -wp-smoke-timeout $stuck_after_s "$@" 2>&1
}

# Frama-C only warns of what it had to guess, so every warning is a failure but these: the length
# of a ghost array, and the step from a connection to the bytes behind it.
unexpected_warnings() {
  sed '/Warning: $/{N;s/\n */ /}' "$log" | grep Warning | grep -vE \
    -e 'Cannot represent length of array as an attribute' \
    -e '(heap\.h|loop\.cpp):.*\(source: connection\*\) \(target: uint8\*\)'
}

fail() {
  grep -sE '^\[wp\] (\[Failed\]|\[.*Goal )|Error' "$log" | grep -v ' : Valid' >&2 || true
  echo "contracts: $1; see $log" >&2
  exit 1
}

# Frama-C exits with 0 whatever became of the goals.
# succeed OPTION...: sets `goals` to their number.
succeed() {
  wp -wp-cache update "$@" >"$log" || fail "Frama-C failed"
  goals=$(sed -nE 's|^\[wp\] Proved goals: +([1-9][0-9]*) / \1$|\1|p' "$log")
  [[ -n $goals ]] || return 1
  ! unexpected_warnings >&2 || fail "Frama-C gave a warning"
}

# choose_prover FUNCTION: sets `prover` to the options with which the function is proved. -wp-split
# makes a goal of each path: more goals, but easier ones.
choose_prover() {
  prover=("${z3[@]}")
  [[ ,$branches,$turn, != *,"$1",* ]] || prover+=(-wp-split)
  [[ ,$bits, != *,"$1",* ]] || prover=("${cvc4[@]}" -wp-split)
}

proof() {
  local options
  case $1 in
    lemmas) options=("${cvc4[@]}" -wp-split -wp-prop=@lemma) ;;
    bits | branches | turn) choose_prover "${!1%%,*}" && options=("${prover[@]}" "-wp-fct=${!1}") ;;
    rest) options=("${z3[@]}" "-wp-skip-fct=$bits,$branches,$turn,$not_proved" -wp-prop=-@lemma) ;;
    *) echo "contracts: the proof has no part '$1'" >&2 && exit 2 ;;
  esac
  log=$folder/proof-$1.log
  succeed "${options[@]}" || fail "a goal is unproved"
  echo "contracts: all $goals goals of the part '$1' are proved"
}

smoke() {
  log=$folder/smoke.log
  succeed "${z3[@]}" -wp-steps $smoke_steps -wp-smoke-tests "-wp-skip-fct=$not_proved" \
    -wp-prop=-@ensures,-@assigns,-@requires,-@assert,-@lemma,-@invariant,-@variant ||
    fail "an assumption is contradictory, or some code is dead"
  echo "contracts: $goals smoke tests find no contradiction"
}

# copy_server NAME: sets `tree` to a folder that holds a fresh copy.
copy_server() {
  tree=$folder/mutants/$1
  log=$tree/proof.log
  rm -rf "$tree" && mkdir -p "$tree" && cp -r server "$tree"
}

# breaks NAME FUNCTION OPTION...: whether the function's proof fails in the copy. Only the prover's
# giving up counts, not an error or a timeout. The first such goal ends the run.
breaks() {
  local goal unproved='Goal typed_cast_(\w+) : (Step limit|Unknown)'
  choose_prover "$2"
  (cd "$tree" && wp "${prover[@]}" -wp-cache replay "-wp-fct=$2" "${@:3}") |
    sed -E "/$unproved/q" >"$log" || true
  goal=$(sed -nE "s/.*$unproved.*/\1/p" "$log")
  [[ -z $goal ]] || { echo "$1: breaks the proof at $goal" && return; }
  grep -qE 'Proved goals: +([1-9][0-9]*) / \1$' "$log" ||
    fail "$1 did not parse, gave no goal, or made the prover fail"
  return 1
}

changed_functions() {
  sed -nE 's/^#include "(.*\.cpp)"/\1/p' server/proofs/unit.c | while read -r source; do
    diff --unified=0 --show-c-function "$source" "$tree/$source" || true
  done | sed -nE 's/^@@.*@@ [^(]*\b(\w+)\(.*/\1/p' | sort -u
}

# The other functions' proofs stand as they were, unless the change is inlined into them.
proved_in() {
  case $1 in
    should_retry | conn_delete) echo conn_write conn_read ;;
    refuse) echo refuse_connection accept_connection ;;
    is_full) echo accept_connections server_turn ;;
    "$not_proved") ;;
    *) echo "$1" ;;
  esac
}

mutant() {
  local name changed function
  name=$(basename "$1" .patch)
  copy_server "$name"
  patch --silent --batch --forward --fuzz=0 --no-backup-if-mismatch -p1 -d "$tree" <"$1" >&2
  for changed in $(changed_functions); do
    for function in $(proved_in "$changed"); do
      ! breaks "$name" "$function" || return 0
    done
  done
  fail "$name leaves every goal proved"
}

fault() {
  local clause old new source
  IFS='|' read -r _ clause old new < <(sed -nE "/^$1 /s/ +\| */|/gp" server/proofs/faults.txt)
  printf -v old %b "$old" && printf -v new %b "$new"
  copy_server "$1"
  source=$(<server/loop.cpp)
  [[ $source == *"$old"* && $source != *"$old"*"$old"* ]] ||
    fail "loop.cpp must hold the text of $1 exactly once"
  printf '%s\n' "${source/"$old"/"$new"}" >"$tree/server/loop.cpp"
  breaks "$1" "$(changed_functions)" "-wp-prop=$clause" || fail "$1 leaves '$clause' proved"
}

case ${2:-} in
  proof | smoke | mutant | fault) "${@:2}" ;;
  *) echo "usage: $0 FOLDER (proof PART | smoke | mutant PATCH | fault NAME)" >&2 && exit 2 ;;
esac
