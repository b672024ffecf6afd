# One .deb with every component. scripts/package makes it.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_CONTACT "The Takt project")
set(CPACK_PACKAGE_DESCRIPTION
"Takt checks the timing of a control system, simulates it, and runs it on
Linux hosts, where each sensor is read and each actuator written at a fixed
instant. The package's systemd units are neither enabled nor started.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# The package needs the libraries of the release that built it, so its version names that: 0.1.0+deb13.
# Debian 12's has the plain version, which sorts lower, so that apt takes the one for 13 as an upgrade.
cmake_host_system_information(RESULT distribution QUERY DISTRIB_ID)
cmake_host_system_information(RESULT release QUERY DISTRIB_VERSION_ID)
string(REGEX REPLACE "^debian" "deb" built_on "${distribution}${release}")
string(REGEX REPLACE "[^a-z0-9.]" "" built_on "${built_on}")
if(NOT built_on MATCHES "^(deb12)?$")
  set(CPACK_DEBIAN_PACKAGE_VERSION ${PROJECT_VERSION}+${built_on})
endif()

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS passwd)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "iproute2, linuxptp")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, gcc, graphviz, libc6-dev, prometheus, spin")
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA deploy/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
