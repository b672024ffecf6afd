# The CMake package that plugins are built against: find_package(Takt), then link to Takt::plugin.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_library(takt_plugin INTERFACE)
set_target_properties(takt_plugin PROPERTIES EXPORT_NAME plugin)
target_include_directories(takt_plugin INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(takt_plugin INTERFACE cxx_std_20)
# Without fused multiply-adds, a plugin computes the same values on x86 and arm64.
target_compile_options(takt_plugin INTERFACE -ffp-contract=off -fvisibility=hidden)

set(package_folder ${CMAKE_INSTALL_DATADIR}/cmake/Takt)
write_basic_package_version_file(TaktConfigVersion.cmake COMPATIBILITY SameMinorVersion ARCH_INDEPENDENT)
install(TARGETS takt_plugin EXPORT Takt)
install(EXPORT Takt NAMESPACE Takt:: FILE TaktConfig.cmake DESTINATION ${package_folder} COMPONENT dev)
install(FILES ${PROJECT_BINARY_DIR}/TaktConfigVersion.cmake DESTINATION ${package_folder} COMPONENT dev)
install(FILES include/takt/plugin.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/takt COMPONENT dev)

# A test builds the example against the installed package. This target gives editors and linters its flags.
add_library(example_plugin MODULE EXCLUDE_FROM_ALL examples/plugin/tank.cc)
target_link_libraries(example_plugin PRIVATE takt_plugin takt_warnings)
