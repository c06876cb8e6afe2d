#!/usr/bin/env bash
# Installs the last commit as a user would: from a clone that is then deleted, from a wheel, from a
# git URL and from the Debian package. It tries each in an empty folder, and needs no network. Only
# CI, as root, really installs the package; elsewhere it is unpacked into a temporary folder.
set -euo pipefail
python=$(scripts/find-python.sh)
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix="$work/a prefix"

# try PREFIX PYTHONPATH
try() {
  echo "trying $1"
  cd "$(mktemp -d -p "$work")"
  "$1/bin/swap_server" --version
  "$1/bin/netrefine" test --seconds 2 --seed 1
  if find . -mindepth 1 | grep .; then
    echo "a campaign that passed left these behind" >&2
    exit 1
  fi
  "$1/bin/swap_model" run --seed 1 >trace.jsonl
  PYTHONPATH=$2 "$python" -c 'import netrefine, sys
assert netrefine.__file__.startswith(sys.argv[1]), netrefine.__file__' "$1"
  "$1/bin/netrefine" report trace.jsonl
}

offline_pip() {
  "$python" -m pip "$1" --quiet --no-index --no-build-isolation --no-cache-dir "${@:2}"
}

# try_pip NAME REQUIREMENT: in a virtual environment that borrows pip and the dependencies.
try_pip() {
  "$python" -m venv --system-site-packages --without-pip "$work/$1"
  local python=$work/$1/bin/python
  offline_pip install --ignore-installed --no-deps "$2"
  try "$work/$1" ''
}

# refused COMPLAINT COMMAND...
refused() {
  if "${@:2}" &>"$work/refusal" || ! grep -q "$1" "$work/refusal"; then
    cat "$work/refusal"
    echo "${*:2} should have failed with: $1" >&2
    exit 1
  fi
}

git clone --quiet "file://$project" "$work/clone"
make -C "$work/clone" install deb PREFIX="$prefix" | grep -v '^  '
mv "$work"/clone/build/netrefine_*.deb "$work/netrefine.deb"
make -C "$work/clone" install PREFIX=/opt/x DESTDIR="$work/stage"
test -x "$work/stage/opt/x/bin/netrefine"
offline_pip wheel --no-deps --wheel-dir "$work" "$work/clone/harness"
CXX=no-such-compiler refused 'missing: g++' offline_pip wheel --no-deps "$work/clone/harness"
CPPFLAGS=-nostdinc refused 'missing: libsimdjson-dev' \
  offline_pip wheel --no-deps "$work/clone/harness"
mv "$work/clone/harness" "$work/harness-alone"
refused 'sources are missing' offline_pip wheel --no-deps "$work/harness-alone"
rm -rf "$work/clone" "$work/harness-alone"

try_pip wheel "$(echo "$work"/netrefine-*-linux_*.whl)"
try_pip git "git+file://$project#subdirectory=harness"

try "$prefix" "$(echo "$prefix"/lib/python*/site-packages)"
make -C "$project" uninstall PREFIX="$prefix"
if find "$prefix" -not -type d | grep .; then
  echo "make uninstall left these behind" >&2
  exit 1
fi

python=/usr/bin/python3
if [[ ${CI:-} == true ]] && ((EUID == 0)) && ! dpkg --status netrefine &>/dev/null; then
  trap 'dpkg --purge netrefine; rm -rf "$work"' EXIT
  dpkg --install "$work/netrefine.deb"
  try /usr ''
else
  dpkg-deb --extract "$work/netrefine.deb" "$work/unpacked"
  try "$work/unpacked/usr" "$work/unpacked/usr/lib/python3/dist-packages"
fi
