#!/usr/bin/env bash
# Installs what the project needs and this machine lacks, from Debian's packages.
set -euo pipefail
here=$(dirname "$0")

usage() {
  cat <<'END'
usage: scripts/setup.sh                   install what the tester, its tests and linters lack
       scripts/setup.sh --tools           only what builds and runs the three programs
       scripts/setup.sh --proofs          everything, the provers too
       scripts/setup.sh --check GROUP...  only name what is missing, and fail if anything is
groups: tools cmocka python test lint fuzz bench package proofs
END
}

# A row: the groups that need it, the Debian package, and how to tell that it is there.
requirements() {
  cat <<'END'
tools,cmocka  g++                   program ${CXX}
tools         make                  program make
tools         libsimdjson-dev       header simdjson.h
tools         libcli11-dev          header CLI/CLI.hpp
cmocka        libcmocka-dev         header cmocka.h
python,test   python3-hypothesis    module hypothesis
python,test   python3-rich          module rich
python,test   python3-h11           module h11
python,test   python3-psutil        module psutil
test          python3-pytest        module pytest
test          python3-pytest-xdist  module xdist
test          python3-jsonschema    module jsonschema
test          netcat-openbsd        program nc
test          patch                 program patch
test          strace                program strace
test,bench    redis-server          program redis-server
test          memcached             program memcached
test          nginx                 program nginx
test          lighttpd              program lighttpd
test          lighttpd-mod-webdav   file /usr/lib*/lighttpd/mod_webdav.so
test          apache2-bin           file /usr/lib*/*/modules/mod_dav.so
test          beanstalkd            program beanstalkd
test          etcd-server           program etcd
test          python3-aiosmtpd      module aiosmtpd
test          python3-pyftpdlib     module pyftpdlib
test          nodejs                program node
test          openssl               program openssl
test          chromium              program chromium
lint          git                   program git
lint,fuzz     clang                 program clang++
lint,fuzz     libclang-rt-dev       clang_runtime fuzzer
lint          clang-format          program clang-format
lint          clang-tidy            program clang-tidy
lint          shellcheck            program shellcheck
lint          black                 module black
lint          flake8                module flake8
lint          mypy                  module mypy
package       dpkg-dev              program dpkg-shlibdeps
package       python3-pip           module pip
package       python3-setuptools    module setuptools
package       python3-venv          module ensurepip
package       python3-wheel         module wheel
proofs        coq                   program coqc
proofs        libyojson-ocaml-dev   ocaml yojson
proofs        frama-c-base          program frama-c
proofs        why3                  program why3
proofs        cvc4                  program cvc4
proofs        z3                    program z3
END
}

read -ra compiler <<<"${CXX:-g++} ${CPPFLAGS:-}"

has() {
  case $1 in
    program) PATH=$PATH:/usr/sbin command -v "${2/\$\{CXX\}/${compiler[0]}}" ;;
    file) compgen -G "$2" ;;
    header) printf '#if !__has_include(<%s>)\n#error\n#endif\n' "$2" | "${compiler[@]}" -E -xc++ - ;;
    module) PYTHON=$python "$here/find-python.sh" "$2" ;;
    ocaml) test -f "$(ocamlfind query "$2")/$2.cmxa" ;;
    clang_runtime) compgen -G "$(clang++ -print-runtime-dir)/libclang_rt.$2*" ;;
  esac >/dev/null 2>&1
}

# Prints the packages that the given groups lack. All modules must be in one Python: the one that
# has the harness's dependencies, or else the one that Debian's packages will serve.
missing() {
  local groups package kind name group python=
  while read -r groups package kind name; do
    for group in "$@"; do
      [[ ,$groups, == *,$group,* ]] || continue
      if [[ $kind == module && -z $python ]]; then
        python=${PYTHON:-$("$here/find-python.sh" 2>/dev/null || echo /usr/bin/python3)}
      fi
      has "$kind" "$name" || echo "$package"
      break
    done
  done < <(requirements)
}

check() {
  local packages option=' --tools' group
  packages=$(missing "$@" | paste -sd ' ')
  [[ -n $packages ]] || return 0
  echo "missing: $packages${PYTHON:+ (with PYTHON=$PYTHON)}" >&2
  for group in "$@"; do
    [[ " ${least[*]} " == *" $group "* ]] || option=
  done
  [[ " $* " != *" proofs "* ]] || option=' --proofs'
  echo "run scripts/setup.sh$option to install" >&2
  return 1
}

install() {
  local packages as_root=()
  mapfile -t packages < <(missing "$@")
  if ((${#packages[@]} == 0)); then
    echo "nothing is missing"
    return
  fi
  if ! command -v apt-get >/dev/null; then
    echo "no apt-get here; install your system's equivalents of these Debian packages:" >&2
    printf '  %s\n' "${packages[@]}" >&2
    return 1
  fi
  echo "installing: ${packages[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" "$here/packaging/apt-install.sh" "${packages[@]}"
  packages=("$(missing "$@" | paste -sd ' ')")
  [[ -n ${packages[0]} ]] || return 0
  echo "installed, but still not found: ${packages[0]}" >&2
  echo "Debian's Python packages serve /usr/bin/python3; try PYTHON=/usr/bin/python3" >&2
  return 1
}

least=(tools python)
everyday=("${least[@]}" cmocka test lint bench package)
case ${1:-} in
  '') install "${everyday[@]}" ;;
  --tools) install "${least[@]}" ;;
  --proofs) install "${everyday[@]}" proofs ;;
  --check) check "${@:2}" ;;
  -h | --help) usage ;;
  *) echo "scripts/setup.sh: unknown option $1" >&2 && usage >&2 && exit 2 ;;
esac
