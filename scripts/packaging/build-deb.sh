#!/usr/bin/env bash
# usage: build-deb.sh VERSION OUTPUT.deb BINARY...
set -euo pipefail
version=$1 output=$2
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/netrefine

/usr/bin/python3 scripts/packaging/installer.py --prefix=/usr --destdir="$root" install "${@:3}" >/dev/null
strip "$root"/usr/bin/swap_{server,model}
mkdir -p "$root/usr/share/doc/netrefine" "$root/DEBIAN"
cp -r --no-preserve=mode README.md docs "$root/usr/share/doc/netrefine"

# dpkg-shlibdeps insists on a debian/control, even an empty one.
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root"/usr/bin/swap_{server,model})

cat >"$root/DEBIAN/control" <<END
Package: netrefine
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-netrefine project} <${DEBEMAIL:-root@localhost}>
Section: devel
Priority: optional
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, python3 (>= 3.11), python3-hypothesis, python3-rich,
 python3-h11, python3-psutil
Suggests: python3-pytest
Description: test a TCP server against a one-client-at-a-time specification
 netrefine plays concurrent clients against a server, and swap_model decides
 whether the specification explains what they saw. swap_server is the server
 of the paper "From C to Interaction Trees".
END
printf '#!/bin/sh\nset -e\npy3compile -p netrefine\n' >"$root/DEBIAN/postinst"
printf '#!/bin/sh\nset -e\npy3clean -p netrefine\n' >"$root/DEBIAN/prerm"
chmod 755 "$root"/DEBIAN/{postinst,prerm}
dpkg-deb --root-owner-group --build "$root" "$output"
