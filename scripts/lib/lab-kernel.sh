# shellcheck shell=bash
# Sourced by scripts/lab. Debian's packages are unpacked and not installed, which would change what this
# host boots.

# dependencies PACKAGE: those that are part of Linux.
dependencies() {
  apt-cache depends "$1" | awk '$1 == "Depends:" && $2 ~ /^linux-(image|headers|kbuild|source)-/ { print $2 }'
}

# unpack FOLDER PACKAGE...
unpack() (
  mkdir -p "$1"
  cd "$1" || exit
  apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${@:2}"
  for package in ./*.deb; do dpkg-deb --extract "$package" .; done
  rm ./*.deb
)

# Debian's kernels lack a simulated GPIO chip, and a PWM chip that can sit on a simulated I2C bus.
# build_missing_modules FOLDER_OF_MODULES SCRATCH
build_missing_modules() (
  source=$(dependencies linux-source)
  headers=$(dependencies linux-headers-rt-amd64)
  mapfile -t tools < <(dependencies "$headers" | grep -v '^linux-image-')
  unpack "$2" "$source" "$headers" "${tools[@]}"
  mkdir "$2/modules"
  cd "$2/modules" || exit
  tar --extract --file "$2/usr/src/$source.tar.xz" --occurrence --transform 's|.*/||' \
    "$source"/{drivers/gpio/{gpio-sim.c,gpiolib.h},drivers/pwm/pwm-pca9685.c,kernel/irq/irq_sim.c}
  # irq_sim is meant to be built in, and calls what no module may.
  sed -i 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' irq_sim.c
  printf '%s\n' '#include <linux/module.h>' 'MODULE_LICENSE("GPL");' >>irq_sim.c
  echo 'obj-m := irq_sim.o gpio-sim.o pwm-pca9685.o' >Kbuild
  sed -i "s| /usr/src/| $2/usr/src/|" "$2/usr/src/$headers/Makefile"
  make --silent -C "$2/usr/src/$headers" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
  install -D --target-directory "$1/extra" ./*.ko
)

# make_lab_kernel FOLDER
make_lab_kernel() {
  echo "Unpacking Debian's real-time kernel in $1" >&2
  unpack "$1" "$(dependencies linux-image-rt-amd64)"
  build_missing_modules "$(find "$1" -type d -path '*/lib/modules/*' -prune)" "$1/scratch"
  rm -r "$1/scratch"
}
