# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# The algorithms alone, by their crates' own benchmarks.

scan_bench() {
  pkg-config --exists libisal || install_packages libisal-dev
  (cd "$root" && cargo bench --locked --package tacet-pir --bench scan "$@")
}

kernels() {
  say "Scans"
  scan_bench -- "$records" "$width"
  say "Audit tags and proofs"
  (cd "$root" && cargo bench --locked --package tacet-por --bench audit)
}

# A fifth of the records, or the portable transform would take minutes.
lesser() {
  local feature
  for feature in no-avx512 no-avx2; do
    say "Scans with $feature"
    scan_bench --features $feature -- $((records / 5)) "$width"
  done
}

possession() {
  say "Proofs of possession"
  (cd "$root" && cargo bench --locked --package tacet-pdp --bench schemes)
  say "The matrix audit"
  (cd "$root" && cargo bench --locked --package tacet-pdp --bench matrix)
}

fountain() {
  say "Fountain codes"
  (cd "$root" && cargo bench --locked --package tacet-fountain --bench fountain)
}
