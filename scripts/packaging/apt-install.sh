#!/usr/bin/env bash
# usage: apt-install.sh PACKAGE...
# Installs Debian packages, as root, for their programs alone. Debian starts and enables a server
# as it installs it; here no service is started, stopped or restarted, and none is left enabled
# that was not enabled before.
set -euo pipefail
etc=${DPKG_ROOT:-}/etc

# The links that make systemd or SysV init start a service. A link to /dev/null is a mask.
enabling_links() {
  {
    find "$etc"/systemd/{system,user} -type l -not -lname /dev/null || true
    find "$etc"/rc?.d -type l -name 'S*' || true
  } 2>/dev/null | sort
}

# Leaves what `systemctl disable` and `update-rc.d disable` do, which later upgrades respect.
# Those commands go by name, and so could disable a unit of the user's own.
disable_new_services() {
  local link
  enabling_links | comm -13 "$work/before" - | while read -r link; do
    echo "disabling $link"
    case $link in
      "$etc"/systemd/*) rm "$link" ;;
      *) mv "$link" "${link%/S*}/K${link##*/S}" ;;
    esac
  done
  [[ ! -d ${DPKG_ROOT:-}/run/systemd/system ]] || systemctl daemon-reload
}

work=$(mktemp -d)
enabling_links >"$work/before"
trap 'disable_new_services; rm -rf "$work"' EXIT

# Packages control services through these two programs, which this one run of dpkg finds replaced.
# A policy-rc.d would hold for the whole machine, and stay if we were killed.
mkdir "$work/bin"
ln -s /bin/true "$work/bin/invoke-rc.d"
ln -s /bin/true "$work/bin/deb-systemd-invoke"

DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
  apt-get install -y -qq --no-install-recommends --no-remove -o DPkg::Lock::Timeout=600 \
  -o "DPkg::Path=$work/bin:/usr/sbin:/usr/bin:/sbin:/bin" "$@"
