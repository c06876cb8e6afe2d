#!/bin/sh
# usage: web_server.sh nginx|lighttpd|apache PORT FOLDER [WORKERS]
# Runs one of Debian's web servers as a WebDAV store on loopback, in the foreground.
# FOLDER gets a new folder with its settings and files.
set -eu
kind=$1 port=$2 workers=${4:-1}
PATH=$PATH:/usr/sbin
home=$(mktemp -d -p "$3")
mkdir "$home/files" "$home/spool"
# Started by root, the servers turn into another user.
chmod go+x "$3" "$home"
chmod a+rwx "$home/files" "$home/spool"

nginx_settings() {
  echo "daemon off; pid $home/pid; error_log stderr crit; worker_processes $workers; events {}"
  echo "http { access_log off;"
  for use in client_body proxy fastcgi uwsgi scgi; do echo "${use}_temp_path $home/spool;"; done
  echo "server { listen 127.0.0.1:$port; root $home/files; dav_methods PUT DELETE; } }"
}

lighttpd_settings() {
  [ "$workers" = 1 ] || echo "server.max-worker = $workers"
  cat <<END
server.bind = "127.0.0.1"
server.port = $port
server.document-root = "$home/files"
server.upload-dirs = ("$home/spool")
server.modules = ("mod_webdav")
webdav.activate = "enable"
mimetype.assign = ("" => "text/plain")
END
}

apache_settings() {
  for module in mpm_event authz_core dav dav_fs; do
    echo "LoadModule ${module}_module /usr/lib/apache2/modules/mod_$module.so"
  done
  cat <<END
Listen 127.0.0.1:$port
ServerName localhost
ServerRoot $home
PidFile pid
ErrorLog errors
User www-data
Group www-data
DocumentRoot $home/files
DavLockDB $home/spool/locks
<Directory $home/files>
  Dav On
</Directory>
END
}

case $kind in
  nginx) nginx_settings >"$home/conf" && exec nginx -e stderr -c "$home/conf" ;;
  lighttpd) lighttpd_settings >"$home/conf" && exec lighttpd -D -f "$home/conf" ;;
  apache) apache_settings >"$home/conf" && exec apache2 -DFOREGROUND -f "$home/conf" ;;
  *) echo "web_server.sh: no server is called $kind" >&2 && exit 2 ;;
esac
