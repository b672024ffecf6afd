find_package(ZLIB REQUIRED)
takt_folder(recording PUBLIC takt_platform PRIVATE takt_api takt_proto ZLIB::ZLIB spdlog::spdlog)

# A snapshot is the kernel's memory as it is, so it is of use only to a build with the same declarations.
file(GLOB kernel_headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/core/kernel/*.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernel_headers})
foreach(path IN LISTS kernel_headers)
  file(MD5 ${path} hash)
  string(MD5 declarations "${declarations}${hash}")
endforeach()
set_source_files_properties(build_identity.cc PROPERTIES
  COMPILE_DEFINITIONS "TAKT_KERNEL_DECLARATIONS=\"${declarations}\";TAKT_VERSION=\"${PROJECT_VERSION}\"")
