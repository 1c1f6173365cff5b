# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# One read of 64 KiB among 1 GiB from a single server, on one core, beside the valar-ypir crate.

readonly YPIR_VERSION=0.2.1

ypir_row() { printf '%-6s %14s %10s %10s %10s %10s %10s\n' "$@"; }

ypir() {
  local folder=$CARGO_TARGET_DIR/ypir features=cli ours figures
  [ -x /usr/bin/time ] || install_packages time
  has jq || install_packages jq
  if grep -qw avx512f /proc/cpuinfo; then features+=,explicit_avx512; fi
  RUSTFLAGS="-C target-cpu=native" cargo install --quiet --locked --root "$folder" --target-dir "$folder" \
    "valar-ypir@$YPIR_VERSION" --features $features --bin run
  ours=$(scan_bench --no-run --message-format json | jq -r 'select(.target.name == "scan").executable')
  cd "$folder" || exit

  ypir_row "" "preparing, ms" "miner, ms" "reader, ms" "up, B" "down, B" "memory, MB"
  /usr/bin/time --format %M --output peak "$ours" 128 $((8 << 20)) --one-page >report.txt
  read -ra figures <report.txt
  ypir_row Tacet "${figures[@]}" $(($(<peak) / 1000))
  /usr/bin/time --format %M --output peak bin/run --is-simplepir 16384 $((65536 * 8)) 1 3 report.json >/dev/null
  read -ra figures < <(jq -r '[.offline.serverTimeMs] + (.online |
    [.serverTimeMs, .clientQueryGenTimeMs + .clientDecodeTimeMs, .uploadBytes, .downloadBytes]) | @tsv' report.json)
  ypir_row YPIR "${figures[@]}" $(($(<peak) / 1000))
}
