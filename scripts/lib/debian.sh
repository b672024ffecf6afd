# shellcheck shell=bash
# Sourced after build.sh by the scripts that need a clean Debian. TAKT_DEBIAN names the release, 12 or 13, and
# TAKT_MIRROR another mirror than debootstrap's own.

debian_release=${TAKT_DEBIAN:-13}
case $debian_release in
  12) debian_suite=bookworm ;;
  13) debian_suite=trixie ;;
  *)
    echo "$(basename "$0"): TAKT_DEBIAN is '$debian_release', and must be 12 or 13" >&2
    exit 2
    ;;
esac
debian_base=$TAKT_CACHE/$debian_suite
# shellcheck disable=SC2034 # for the scripts that source this
clean_env=(env --ignore-environment PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8)

need_root() {
  ((EUID == 0)) && return
  echo "$(basename "$0"): this takes root, for debootstrap and chroot" >&2
  exit 2
}

bootstrap_debian() {
  echo "Making a minimal Debian $debian_release in $1" >&2
  # A mount namespace, so that an interrupted debootstrap leaves nothing mounted.
  if ! unshare --mount debootstrap --variant=minbase "$debian_suite" "$1" ${TAKT_MIRROR:+"$TAKT_MIRROR"} \
    >"$1.log" 2>&1; then
    tail "$1.log" >&2
    return 1
  fi
  rm -rf "$1"/var/cache/apt/{archives/*.deb,*.bin} "$1"/var/lib/apt/lists/*_*
  echo force-unsafe-io >"$1/etc/dpkg/dpkg.cfg.d/unsafe-io"
  printf '%s\n' 'Acquire::Languages "none";' 'Dir::Cache::srcpkgcache "";' >"$1/etc/apt/apt.conf.d/lean"
}

# copy_source FOLDER: by content, so that files that are the same keep their times and are not compiled again.
copy_source() {
  rsync --recursive --links --perms --checksum --delete --exclude-from "${root:?}/.dockerignore" "$root/" "$1"
}

# Fills $debian_base, which is not to be changed afterwards.
make_debian_base() {
  need_root
  "$root/scripts/setup" bootstrap
  once "$debian_base" bootstrap_debian
}
