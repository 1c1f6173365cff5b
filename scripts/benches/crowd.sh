# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# How many files a read hides among, in pools of real files.

readonly CROWD_FILES=2000 CROWD_UPDATES=3 CROWD_READS=100

# Stores the files that these numbers name in a pool, 32 at a time, through the HTTP API.
store_files() {
  xargs -P 32 -I {} curl -sS --fail-with-body --oauth2-bearer "$TACET_TOKEN" -o /dev/null -T {} "$api/files/$1-{}?pool=$1"
}

crowd() {
  local folder=$1 api number=0 path pool update older
  has jq || install_packages jq
  has curl || install_packages curl
  use_binaries "${PROFILE:-release}"
  start_dev_node
  while IFS= read -rd '' path; do
    cp "$path" "$work/$((++number))"
  done < <(find "$folder" -type f -readable -size +0 -size -100M -print0 | sort -z |
    shuf -z -n $CROWD_FILES --random-source <(yes))
  [ $number -eq $CROWD_FILES ] || die "$folder has fewer than $CROWD_FILES files"
  cd "$work" || exit
  echo "$CROWD_FILES files, of $(seq $number | xargs cat | wc -c) bytes in all"

  export TACET_TOKEN=$RANDOM$RANDOM$RANDOM$RANDOM$RANDOM$RANDOM$RANDOM$RANDOM
  tacet serve --port 0 >serving 2>&1 &
  started+=($!)
  until api=$(grep -om 1 'http://127[0-9.:]*' serving)/v1; do sleep 0.2; done
  for pool in 0 1; do seq $number | store_files $pool; done
  for update in $(seq $CROWD_UPDATES); do
    for path in $(seq 10 10 $number); do head -c $((200 * update)) /dev/urandom >>"$path"; done
    for pool in 0 1; do seq 10 10 $number | store_files $pool; done
  done

  # A read counts versions. Without all the older ones, the rest are different files.
  older=$((number * CROWD_UPDATES / 10))
  for pool in 0 1; do
    for path in $(seq 1 $((number / CROWD_READS - 1)) $number | head -n $CROWD_READS); do
      tacet --json get "$pool-$path" -o copy 2>/dev/null | jq .hidden_among
      cmp "$path" copy
    done | sort -n | awk -v pool="$pool" -v older=$older -v files=$number '{ n[NR] = $1 } END {
      median = n[int((NR + 1) / 2)]
      printf "pool %d: the median read hides among %d versions, so at least %.2f of the files; ", pool, median, (median - older) / files
      printf "the lowest tenth among %d or fewer\n", n[int(NR / 10)] }'
  done
}
