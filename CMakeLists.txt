cmake_minimum_required(VERSION 3.25)
project(takt VERSION 0.1.0 DESCRIPTION "Runtime for distributed feedback control" LANGUAGES C CXX)

option(TAKT_TESTS "Build the tests" ON)
option(TAKT_WERROR "Treat compiler warnings as errors" OFF)
option(CMAKE_UNITY_BUILD "Compile files in batches: quicker from cold, slower after an edit" ON)

include(cmake/toolchain_flags.cmake)
include(cmake/dependencies.cmake)
include(cmake/folder.cmake)

foreach(folder proto core lib sim node services gateway cli)
  add_subdirectory(${folder})
endforeach()

add_subdirectory(bench)

if(TAKT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

include(cmake/install.cmake)
include(cmake/plugin_package.cmake)
include(cmake/package.cmake)
include(cmake/build_time.cmake)
