# A toolchain file for 64-bit Raspberry Pi OS and Debian, with the libraries installed as PACKAGE:arm64.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
# The Pi 4's core. The default has every extension, so it would run code that a Pi cannot.
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -cpu cortex-a72)
set(ENV{PKG_CONFIG_LIBDIR} /usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE arm64)
# GCC notes each argument whose passing changed in version 10.1.
set(CMAKE_CXX_FLAGS_INIT -Wno-psabi)
