# shellcheck shell=bash
# Sourced after build.sh by the scripts that need a clean Debian 12. TAKT_MIRROR names another mirror than
# debootstrap's own.

debian_base=$TAKT_CACHE/bookworm

need_root() {
  ((EUID == 0)) && return
  echo "$(basename "$0"): this takes root, for debootstrap and chroot" >&2
  exit 2
}

bootstrap_debian() {
  echo "Making a minimal Debian 12 in $1" >&2
  # A mount namespace, so that an interrupted debootstrap leaves nothing mounted.
  if ! unshare --mount debootstrap --variant=minbase bookworm "$1" ${TAKT_MIRROR:+"$TAKT_MIRROR"} \
    >"$1.log" 2>&1; then
    tail "$1.log" >&2
    return 1
  fi
  rm -rf "$1"/var/cache/apt/{archives/*.deb,*.bin} "$1"/var/lib/apt/lists/*_*
  echo force-unsafe-io >"$1/etc/dpkg/dpkg.cfg.d/unsafe-io"
  printf '%s\n' 'Acquire::Languages "none";' 'Dir::Cache::srcpkgcache "";' >"$1/etc/apt/apt.conf.d/lean"
}

# Fills $debian_base, which is not to be changed afterwards.
make_debian_base() {
  need_root
  "${root:?}/scripts/setup" bootstrap
  once "$debian_base" bootstrap_debian
}
