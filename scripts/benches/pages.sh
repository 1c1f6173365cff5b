# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# Reads of every size: their traffic, time and memory.

# Prints the bytes that cross the loopback interface while a command runs: both ways, with the node's
# replies and all headers.
traffic_of() {
  local counter=/sys/class/net/lo/statistics/rx_bytes before
  before=$(<$counter)
  "$@" >/dev/null
  echo $(($(<$counter) - before))
}

# The node's memory beside the files that it maps, in kB.
node_memory() { awk '/^RssAnon/ { print $2 }' "/proc/$node_pid/status"; }

# Prints the most memory that a command has, and the most by which the node's grows meanwhile.
memory_of() {
  local before now most=0
  before=$(node_memory)
  /usr/bin/time --format %M --output peak "$@" >/dev/null &
  while kill -0 $! 2>/dev/null; do
    now=$(($(node_memory) - before))
    most=$((now > most ? now : most))
    sleep 0.05
  done
  wait $!
  echo "memory for 1 GB: the reader $(($(<peak) / 1000)) MB, all of the pool's miners $((most / 1000)) MB"
}

pages() {
  local pool
  [ -x /usr/bin/time ] || install_packages time
  has jq || install_packages jq
  "$root/scripts/build-released"
  # The first release is built in that profile too.
  use_binaries debug
  for pool in ${1:-0 1}; do
    (large_reads_from "$pool")
    (page_from "$pool")
  done
}

large_reads_from() {
  local pool=$1 TIMEFORMAT="peer: the first release gets 200 MB in %2R s"
  say "Large reads from pool $pool, which has 1.2 GB"
  start_dev_node
  cd "$work" || exit
  head -c 200000000 /dev/urandom >medium
  head -c 1000000000 /dev/urandom >large
  tacet put medium --pool "$pool" >/dev/null
  tacet put large --pool "$pool" >/dev/null
  sync
  tacet get medium --via pir -o copy >/dev/null
  time "$TACET_RELEASED/tacet" get medium --via pir -o copy >/dev/null
  measure "get of 200 MB" tacet get medium --via pir -o copy
  cmp medium copy
  compare "traffic for 200 MB, padded to 256 MiB" "$(traffic_of tacet get medium --via pir -o copy)" $((256 << 20))
  memory_of tacet get large --via pir -o copy
  cmp large copy
}

page_from() {
  local pool=$1 fid read_seconds
  say "Small reads from pool $pool, which has $records records"
  read -r read_seconds _ < <(scan_bench -- "$records" "$width" --plain-read)
  start_dev_node
  cd "$work" || exit
  head -c "$width" /dev/urandom >record
  fid=$(tacet --json put record --public --pool "$pool" | jq -r '.records[0].fid')
  seq 2 "$records" | xargs -P 12 -I {} tacet put record --name {} --pool "$pool" >/dev/null
  local TIMEFORMAT="the first get after those puts: %2R s"
  time tacet get record -o copy >/dev/null
  sync
  plain_read=$read_seconds measure "get of 7.5 MB from an empty home" tacet --home "home-{}" get record -o copy
  fill page "$pool" "$fid"
}
