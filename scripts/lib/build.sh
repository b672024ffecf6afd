# shellcheck shell=bash
# Sourced by the scripts that build. TAKT_BUILD names another build folder than build/, and TAKT_CMAKE_FLAGS
# adds to CMake's command line. TAKT_CACHE holds the downloads that all checkouts share.

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
TAKT_BUILD=$(readlink -m "${TAKT_BUILD:-$root/build}")
TAKT_CACHE=$(readlink -m "${TAKT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/takt}")
export TAKT_BUILD TAKT_CACHE

# once FOLDER COMMAND...: runs `COMMAND... FOLDER` to fill the folder, unless an earlier run completed it.
once() {
  local folder=$1
  shift
  mkdir -p "$(dirname "$folder")"
  (
    flock 3
    [[ -d $folder && -e $folder.complete ]] && exit
    rm -rf --one-file-system "$folder" "$folder.complete"
    "$@" "$folder" 3>&-
    touch "$folder.complete"
  ) 3>"$folder.lock"
}

# One job a core, as far as memory allows: a unity batch takes up to 1.5 GiB, and a Pi may have little more.
job_count() {
  [[ -n ${CMAKE_BUILD_PARALLEL_LEVEL:-} ]] && echo "$CMAKE_BUILD_PARALLEL_LEVEL" && return
  awk -v cores="$(nproc)" '/^MemAvailable:/ {
    fit = int($2 / (1.5 * 1024 * 1024))
    print fit < 1 ? 1 : fit < cores ? fit : cores
  }' /proc/meminfo
}

# configure [CMAKE_FLAG...]
configure() {
  local extra
  read -ra extra <<<"${TAKT_CMAKE_FLAGS:-}"
  CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$TAKT_BUILD" --log-level=WARNING "$@" "${extra[@]}" >/dev/null
}

# build TARGET...
build() {
  cmake --build "$TAKT_BUILD" --parallel "$(job_count)" --target "$@" >&2
}

# Builds the program alone. A build folder that exists keeps its settings.
build_program() {
  [[ -f $TAKT_BUILD/build.ninja || -f $TAKT_BUILD/Makefile ]] || configure -DTAKT_TESTS=OFF
  build takt
}

# CTest names the tests that were skipped, but leaves the reasons in its log.
print_skipped() {
  awk '/: Skipped$/ { getline reason }
    /^\[  SKIPPED \] .* ms\)$/ { print "Skipped " $4 ": " reason; reason = "" }' \
    "$TAKT_BUILD/Testing/Temporary/LastTest.log"
}

unit_tests() {
  local status=0
  ctest --test-dir "$TAKT_BUILD" --parallel "$(job_count)" --no-tests=error --output-on-failure --progress |
    { grep -vE '^ +Start +[0-9]+: | Passed +[0-9.]+ sec$' || true; } || status=$?
  print_skipped
  return "$status"
}

# pack FOLDER: puts a .deb of the built program there, and prints its path.
pack() (
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  cpack --config "$TAKT_BUILD/CPackConfig.cmake" -B "$scratch" >&2
  mkdir -p "$1"
  package=$(basename "$scratch"/*.deb)
  mv "$scratch/$package" "$1"
  echo "$1/$package"
)
