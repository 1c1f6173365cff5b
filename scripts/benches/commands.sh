# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# Whole puts and gets of the usual records.

# Reads the first 32 records of the pool, so many at a time.
read_many() {
  seq 32 | xargs -P "$1" -I {} tacet get {} -o "copy-{}"
}

commands() {
  local read_seconds shared_seconds pool
  use_binaries "${PROFILE:-release}"
  read -r read_seconds shared_seconds < <(scan_bench -- "$records" "$width" --plain-read)
  echo "peer: a plain read of $records records takes $read_seconds s, and $shared_seconds s on all cores"
  # A node for each, since the two shelves would not fit the memory together.
  for pool in 0 1; do (commands_on $pool "$read_seconds"); done
}

commands_on() {
  local pool=$1 stored=$runs size TIMEFORMAT
  say "Commands on pool $pool"
  start_dev_node
  cd "$work" || exit
  head -c "$width" /dev/urandom >record
  measure "peer: write and sync one record" dd if=record of=copy-{} bs="$width" conv=fsync status=none
  # Each name has its own key, so these are all different records.
  measure "put until finalized" tacet put record --name {} --pool "$pool"
  for size in 10 30 100 $records; do
    seq $((stored + 1)) "$size" | xargs -P 12 -I {} tacet put record --name {} --pool "$pool" >/dev/null
    stored=$size
    sync
    # The first read maps the new records, and in a solo pool transforms them.
    TIMEFORMAT="first get among $size: %2R s"
    time tacet get 1 --via pir -o copy >/dev/null
    plain_read=$(awk "BEGIN { print $2 * $size / $records }") \
      measure "get from an empty home, among $size" tacet --home "home-$size-{}" get {} --via pir -o copy
    cmp record copy
  done
  rate "one reader" 32 "reads a second" read_many 1
  rate "16 readers at once" 32 "reads a second" read_many 16
  head -c 1000000000 /dev/urandom >large
  rate "peer: write and sync 1 GB" 1000 MB/s dd if=large of=copy bs=8M conv=fsync status=none
  rate "put of 1 GB until finalized" 1000 MB/s tacet put large --pool "$pool"
}

browser() {
  local run links=()
  set_up_browser
  "$root/scripts/build-js"
  use_binaries "${PROFILE:-release}"
  say "Reading one of ${1:-$records} records from a replicated pool"
  start_dev_node
  cd "$work" || exit
  head -c "$width" /dev/urandom >record
  seq "${1:-$records}" | xargs -P 8 -I {} tacet put record --name {} --pool 1 >/dev/null
  for run in $(seq "$runs"); do links+=("$(tacet share "$run")"); done
  tacet get 1 --via pir -o copy
  measure "peer: tacet get from an empty home" tacet --home "home-{}" get {} --via pir -o copy
  node "$root/client/apps/js/bench/read.js" site "$TACET_NODE" "$(sha256sum <record | cut -c -64)" "${links[@]}" >seconds
  cut -d ' ' -f 1 seconds | summarize "get in Chromium, with an empty cache"
  cut -d ' ' -f 2 seconds | summarize "connecting with polkadot.js before it"
}
