# shellcheck shell=bash
# What the other scripts share: the build's environment, and installing what is missing.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
readonly root

# Outside the checkout, so that a fresh clone does not start the build from nothing.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/tacet/target}
export OPENSSL_NO_VENDOR=1

# The first release, and where scripts/build-released keeps its binaries.
readonly RELEASED_COMMIT=f0bdb98
export TACET_RELEASED=${XDG_CACHE_HOME:-$HOME/.cache}/tacet/$RELEASED_COMMIT

say() { printf '\n==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

has() { type -P "$1" >/dev/null; }

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
  [ $# -gt 0 ] || return 0
  has apt-get || die "install your system's equivalents of these Debian packages, and run this again: $*"
  say "Installing $*"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

# Unpacks a Debian package into a folder. Installing one that has a server would start that.
unpack_package() {
  has apt-get || die "install your system's equivalent of Debian's $1, and run this again"
  as_root apt-get update -qq >&2
  mkdir -p "$2"
  (cd "$2" && apt-get download -qq "$1" && dpkg --extract ./*.deb . && rm ./*.deb)
}

set_up_build() {
  has cargo || die "Rust is not installed. Get 1.95 or later from https://rustup.rs, and run this again."
  local missing=()
  has c++ || missing+=(g++)
  has make || missing+=(make)
  has git || missing+=(git)
  has pkg-config || missing+=(pkg-config)
  pkg-config --exists openssl 2>/dev/null || missing+=(libssl-dev)
  has protoc || missing+=(protobuf-compiler)
  pkg-config --exists protobuf 2>/dev/null || missing+=(libprotobuf-dev)
  install_packages "${missing[@]}"
  set_up_wasm
  "$root/scripts/source-times" restore
}

# Runs a command that builds in $CARGO_TARGET_DIR, and saves the sources that it built from.
building() {
  local status=0
  "$@" || status=$?
  "$root/scripts/source-times" save
  return $status
}

# Runs two commands at once, and fails if either does. The first one's output is shown afterwards.
beside() {
  local log status=0
  log=$(mktemp)
  "$1" >"$log" 2>&1 &
  local first=$!
  # After `||`, a function would go on past a command that fails.
  set +e
  (set -e && "$2")
  status=$?
  set -e
  wait "$first" || status=$?
  cat "$log"
  rm "$log"
  return $status
}

# The runtime needs a standard library for wasm32v1-none: rustup's, or else one made from Debian's.
set_up_wasm() {
  [ -z "${WASM_BUILD_TOOLCHAIN:-}" ] || return 0
  [ ! -d "$(rustc --print sysroot)/lib/rustlib/wasm32v1-none" ] || return 0
  has rustup || die "add the wasm32v1-none target to your Rust installation, and run this again"
  if [[ $(rustup toolchain list) != *debian-wasm* ]]; then
    say "Adding Rust's wasm32v1-none target"
    if rustup target add wasm32v1-none >&2; then return 0; fi
    say "rustup could not download it, so it is being made from Debian's Rust"
    "$root/scripts/wasm-toolchain-debian" >&2
  fi
  export WASM_BUILD_TOOLCHAIN=debian-wasm
}

# Installs the npm packages that a folder's lock file pins.
set_up_npm() {
  has npm || install_packages nodejs npm
  cmp -s "$1/package-lock.json" "$1/node_modules/.installed-lock.json" && return 0
  say "Installing the npm packages of $1"
  (cd "$1" && npm ci --ignore-scripts --no-audit --no-fund --prefer-offline --loglevel=error >&2)
  cp "$1/package-lock.json" "$1/node_modules/.installed-lock.json"
}

# Installs a file of Python requirements into an environment of this name, and puts that on the PATH.
set_up_python() {
  local folder=$CARGO_TARGET_DIR/python/$1
  PATH=$folder/bin:$PATH
  cmp -s "$2" "$folder/installed.txt" && return 0
  python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
  say "Installing the Python packages of $2"
  python3 -m venv --clear "$folder"
  "$folder/bin/pip" install --quiet --disable-pip-version-check --requirement "$2" >&2
  cp "$2" "$folder/installed.txt"
}

set_up_browser() {
  set_up_npm "$root"
  local missing=()
  has chromium || missing+=(chromium)
  has firefox-esr || has firefox || missing+=(firefox-esr)
  has ffmpeg || missing+=(ffmpeg)
  install_packages "${missing[@]}"
}

# Builds and packs the JavaScript package into $CARGO_TARGET_DIR/js.
pack_js() {
  mkdir -p "$CARGO_TARGET_DIR/js"
  (cd "$root/client/apps/js" && npm pack --loglevel=error --pack-destination "$CARGO_TARGET_DIR/js" >&2)
}

# Builds, and puts both binaries on the PATH. Takes `debug` or `release`.
use_binaries() {
  local folder
  case $1 in
    release) folder=$("$root/scripts/build" --release) ;;
    *) folder=$("$root/scripts/build") ;;
  esac
  PATH=$folder:$PATH
}

# Starts a development node with these options in a new folder, $work, and points `tacet` at it. When
# the script ends, the processes in $started are stopped and the folder is removed.
# shellcheck disable=SC2120 # Most callers give no options.
start_dev_node() {
  work=$(mktemp -d)
  tacet-node --dev --base-path "$work/node" --rpc-port 0 --no-prometheus --no-telemetry "$@" >"$work/log" 2>&1 &
  node_pid=$!
  started=("$node_pid")
  trap 'kill "${started[@]}" 2>/dev/null && wait "$node_pid"; rm -rf "$work"' EXIT

  local address=
  until [ -n "$address" ]; do
    kill -0 "$node_pid" 2>/dev/null || die "the node stopped: $(tail -n 20 "$work/log")"
    sleep 0.2
    address=$(sed -n 's/.*JSON-RPC server: addr=\(127[0-9.:]*\).*/\1/p' "$work/log")
  done
  export TACET_NODE=ws://$address TACET_HOME=$work/home
  unset TACET_SURI
}

set_up_tests() {
  set_up_build
  has cargo-nextest || cargo install --locked cargo-nextest
  # The store's crash test, which is for Linux, kills it through strace.
  [ "$(uname)" != Linux ] || has strace || install_packages strace
  local missing=() program
  for program in faketime curl rclone restic; do has $program || missing+=("$program"); done
  install_packages "${missing[@]}"
  set_up_python tests "$root/e2e/s3/requirements.txt"
  set_up_npm "$root/zombienet"
  set_up_browser
}
