# shellcheck shell=bash disable=SC2154 # scripts/bench sets what is not set here.
# Browsing and watching in Chromium, from a pool of four, beside a plain web server.

site() {
  local video='' manual owner
  [ -z "${1:-}" ] || video=$(largest_file "$1")
  manual=$(toolchain_manual)
  set_up_browser
  use_nginx
  "$root/scripts/build-js"
  use_binaries "${PROFILE:-release}"
  mkdir -p "$CARGO_TARGET_DIR/bench"
  make_video "${video:=$CARGO_TARGET_DIR/bench/film.mp4}"
  start_dev_node
  cd "$work" || exit

  say "The manual"
  owner=$(tacet put "$manual" --name manual --public --replicas 4 | tee /dev/stderr | sed -n 's|^  tacet site \(.*\)/.*|\1|p')
  node "$root/e2e/js/site-bench.js" pages "$owner/manual" "$manual"
  node "$root/e2e/js/site-bench.js" traffic "$owner/manual" "$manual"

  say "A video of $(stat --format %s "$video") bytes, in the same pool"
  mkdir film
  cp --reflink=auto "$video" film/film.mp4
  echo '<video src="film.mp4" muted></video>' >film/index.html
  tacet put film --public --replicas 4 >/dev/null
  node "$root/e2e/js/site-bench.js" video "$owner/film" "$work/film"
}

use_nginx() {
  local folder=$CARGO_TARGET_DIR/nginx
  PATH=$PATH:$folder/usr/sbin
  has nginx || unpack_package nginx "$folder"
}

# 800 s at 5 Mbit/s, with a key frame every 2 s. The noise keeps any two parts of it from being the same.
make_video() {
  [ ! -e "$1" ] || return 0
  say "Making a video"
  ffmpeg -v error -y -f lavfi -i testsrc2=d=800:s=640x360:r=25 -f lavfi -i sine=d=800 -vf noise=alls=20:allf=t \
    -pix_fmt yuv420p -preset ultrafast -g 50 -b:v 5M -movflags +faststart -f mp4 "$1.part"
  mv "$1.part" "$1"
}
