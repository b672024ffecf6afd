# shellcheck shell=bash
# Sourced by the scripts that build. TAKT_BUILD names another build folder than build/, and TAKT_CMAKE_FLAGS
# adds to CMake's command line.

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
TAKT_BUILD=$(readlink -m "${TAKT_BUILD:-$root/build}")
export TAKT_BUILD

# One job a core, as far as memory allows: a unity batch takes up to 1.5 GiB, and a Pi may have little more.
job_count() {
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
  cmake --build "$TAKT_BUILD" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(job_count)}" --target "$@" >&2
}

# Builds the program alone. A build folder that exists keeps its settings.
build_program() {
  [[ -f $TAKT_BUILD/build.ninja || -f $TAKT_BUILD/Makefile ]] || configure -DTAKT_TESTS=OFF
  build takt
}
