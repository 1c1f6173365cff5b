# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# The S3 gateway on 1 s blocks, beside MinIO on the same disk. curl is the client of both.

readonly S3_OBJECTS=10000 S3_OBJECT_LEN=4000 S3_KEYS=100000 S3_LARGE_LEN=1000000000
readonly S3_ACCESS_KEY=bench S3_SECRET_KEY=bench-secret

# s3 [POOL [PART...]]
s3() {
  local pool=${1:-1} part parts=("${@:2}")
  [ ${#parts[@]} -gt 0 ] || parts=(small large listing)
  has jq || install_packages jq
  has curl || install_packages curl
  PATH=$PATH:$CARGO_TARGET_DIR/minio/bin
  has minio || has micromamba || die "install minio, or micromamba to get it from conda-forge"
  has minio || micromamba create --yes --quiet --prefix "$CARGO_TARGET_DIR/minio" --channel conda-forge minio-server
  use_binaries "${PROFILE:-release}"
  start_dev_node
  cd "$work" || exit
  until tacet --json put - --name first --pool "$pool" <<<first >/dev/null 2>&1; do sleep 1; done
  start_minio
  echo "peer: $(minio --version | head -n 1)"
  for part in "${parts[@]}"; do
    start_gateway "$TACET_HOME"
    "s3_$part"
    stop_gateway
  done
}

start_minio() {
  local port=$((20000 + RANDOM % 10000))
  MINIO_ROOT_USER=$S3_ACCESS_KEY MINIO_ROOT_PASSWORD=$S3_SECRET_KEY MINIO_UPDATE=off MINIO_BROWSER=off \
    minio server --quiet --certs-dir certs --address 127.0.0.1:$port minio >minio.log 2>&1 &
  started+=($!)
  minio=http://127.0.0.1:$port
  until signed "$minio/" >/dev/null 2>&1; do
    kill -0 $! 2>/dev/null || die "minio stopped: $(<minio.log)"
    sleep 0.2
  done
}

start_gateway() {
  rm -f served
  TACET_S3_ACCESS_KEY=$S3_ACCESS_KEY TACET_S3_SECRET_KEY=$S3_SECRET_KEY \
    tacet --json --home "$1" s3 --port 0 --pool "$pool" >served &
  gateway_pid=$!
  started+=($!)
  until [ -s served ]; do
    kill -0 $! 2>/dev/null || die "tacet s3 stopped"
    sleep 0.2
  done
  gateway=$(jq -r .url served)
}

stop_gateway() {
  judge "the gateway's most memory" "$(awk '/VmHWM/ { print int($2 * 1024 / 1e6) }' "/proc/$gateway_pid/status")" MB '< 500' 'under 500'
  kill "$gateway_pid"
  unset 'started[-1]'
}

signed() {
  curl --silent --show-error --no-progress-meter --fail --fail-early --aws-sigv4 aws:amz:us-east-1:s3 \
    --user $S3_ACCESS_KEY:$S3_SECRET_KEY --header 'x-amz-content-sha256: UNSIGNED-PAYLOAD' "$@"
}

at_once() { signed --parallel --parallel-immediate --parallel-max "$@"; }

metric() { curl --silent "$gateway/metrics" | awk -v name="tacet_s3_$1" '$1 == name { print $2 }'; }

# Runs a command, and prints the seconds that it took.
timed() {
  local start=$EPOCHREALTIME
  "$@" >/dev/null || die "this failed: $*"
  awk "BEGIN { printf \"%.2f\\n\", $EPOCHREALTIME - $start }"
}

quotient() { awk "BEGIN { printf \"%.${3:-1}f\\n\", $1 / $2 }"; }

make_buckets() { signed --request PUT "$minio/$1" "$gateway/$1"; }

s3_small() {
  local files own peer
  files="objects/[00000-$(printf %05d $((S3_OBJECTS - 1)))]"
  mkdir objects
  head -c $((S3_OBJECTS * S3_OBJECT_LEN)) /dev/urandom | split -b $S3_OBJECT_LEN -da 5 - objects/
  make_buckets small
  peer=$(timed at_once 64 --upload-file "$files" "$minio/small/")
  own=$(timed at_once 64 --upload-file "$files" "$gateway/small/")
  judge "puts of 4 kB, 64 at once" "$(quotient $S3_OBJECTS "$own")" /s '>= 25' "25. MinIO makes $(quotient $S3_OBJECTS "$peer")"
  figure "  the versions that they took" "$(metric versions_total)" ''
  judge_share "  stored" "$(tacet --json ls | jq '.[] | select(.name == "small").stored_bytes')" bytes \
    $((S3_OBJECTS * S3_OBJECT_LEN)) '< 2' 'under twice their size'

  peer=$(timed at_once 64 --create-dirs --output 'peer/#1' "$minio/small/${files#*/}")
  own=$(timed at_once 64 --create-dirs --output 'back/#1' "$gateway/small/${files#*/}")
  diff -rq objects back || die "the objects came back changed"
  figure "gets of those, 64 at once" "$(quotient $S3_OBJECTS "$own")" /s "MinIO makes $(quotient $S3_OBJECTS "$peer")"
  figure "  the reads that needed miners" "$(metric reads_total)" '' "in $(metric fetches_total) fetches"
}

s3_large() {
  local put get own peer
  head -c $S3_LARGE_LEN /dev/urandom >large
  make_buckets large
  sync
  peer=$(timed signed --upload-file large "$minio/large/")
  sync
  put=$(timed tacet put large --name as-a-file --pool "$pool")
  sync
  get=$(timed tacet get as-a-file --output -)
  # Miners that hash and prove one gigabyte take in the next more slowly, whoever sends it.
  tacet rm as-a-file >/dev/null
  sleep 5
  sync
  own=$(timed signed --upload-file large "$gateway/large/")
  judge "a put of 1 GB, beside tacet put's speed" "$(quotient "$put" "$own" 2)" '' '>= 0.8' "0.8. It took $own s, tacet put $put, and MinIO $peer"
  sync
  peer=$(timed signed "$minio/large/large")
  own=$(timed signed "$gateway/large/large")
  figure "a get of it" "$own" s "tacet get takes $get, and MinIO $peer"
  signed "$gateway/large/large" | cmp - large
}

# Prints how many keys a bucket lists.
count_keys() {
  local token='' count=0
  while :; do
    signed --output page "$1?${token:+continuation-token=$token&}list-type=2"
    count=$((count + $(grep -o '<Key>' page | wc -l)))
    token=$(sed -n 's,.*<NextContinuationToken>\([^<]*\).*,\1,p' page | sed 's/=/%3D/g; s/+/%2B/g; s,/,%2F,g')
    [ -n "$token" ] || break
  done
  [ $count -eq $S3_KEYS ] || die "$1 lists $count keys"
}

# Prints the bytes that the gateway's sockets to miners carry while a command runs.
with_miners() {
  strace --follow-forks --attach "$gateway_pid" --output trace --successful-only -qq -yy -s 0 -e 'trace=/^(send|recv),readv,writev' &
  local tracer=$!
  until [ -s trace ]; do signed --output /dev/null "$gateway/"; done
  "$@"
  kill $tracer
  wait $tracer || true
  grep -F '<TCP' trace | grep -vF -e "${TACET_NODE#ws://}" -e "${gateway#http://}" |
    awk '$NF ~ /^[0-9]+$/ { sum += $NF } END { print sum + 0 }' || true
  rm trace
}

# One curl has 300 requests at most, so three share the keys.
fill_bucket() {
  local first clients=()
  for first in 0 1 2; do
    at_once 300 --request PUT --data-binary '' "$gateway/many/[00$first-$(printf %03d $((S3_KEYS / 1000 - 1))):3]/[000-999].txt" &
    clients+=($!)
  done
  for first in "${clients[@]}"; do wait "$first" || return; done
}

s3_listing() {
  local keys own peer first again
  has strace || install_packages strace
  keys="many/[000-$(printf %03d $((S3_KEYS / 1000 - 1)))]/[000-999].txt"
  make_buckets many
  at_once 64 --request PUT --data-binary '' "$minio/$keys"
  own=$(timed fill_bucket)
  figure "puts of $S3_KEYS empty objects, 900 at once" "$(quotient $S3_KEYS "$own")" /s
  peer=$(timed count_keys "$minio/many")
  figure "listing them" "$(timed count_keys "$gateway/many")" s "MinIO takes $peer"
  stop_gateway
  start_gateway empty-home
  first=$(with_miners signed --output page "$gateway/many?list-type=2")
  again=$(with_miners count_keys "$gateway/many")
  judge "from an empty home, the first page moves" "$first" bytes '> 0' 'the index, from miners'
  judge "  and all $((S3_KEYS / 1000)) pages then" "$again" bytes '== 0' 'no miner is asked twice'
}
