#!/usr/bin/env bash
# usage: etcd_cluster.sh [PORT1 PORT2 PORT3 PEER_PORT1 PEER_PORT2 PEER_PORT3]
# Runs three etcd nodes on loopback until it is interrupted or one of them ends, and then removes
# their data. Clients use the first three ports.
set -eu
(($#)) || set -- 23791 23792 23793 23801 23802 23803
if (($# != 6)); then
  echo "etcd_cluster.sh: give six ports, three for clients and three for peers, or none" >&2
  exit 2
fi
urls=("${@/#/http://127.0.0.1:}") nodes=()
data=$(mktemp -d)
# Asked politely, a leader would wait for a successor that is ending too.
trap '{ kill -KILL "${nodes[@]}" || true; wait; } 2>/dev/null; rm -rf "$data"' EXIT

for node in 0 1 2; do
  client=${urls[node]} peer=${urls[node + 3]}
  etcd --name "n$node" --data-dir "$data/$node" --logger zap --log-level error \
    --listen-client-urls "$client" --advertise-client-urls "$client" \
    --listen-peer-urls "$peer" --initial-advertise-peer-urls "$peer" \
    --initial-cluster "n0=${urls[3]},n1=${urls[4]},n2=${urls[5]}" &
  nodes+=($!)
done
wait -n
