# A project of its own, which tests/fuzz/run builds with Clang: the fuzzers need neither gRPC nor the live node.
cmake_minimum_required(VERSION 3.25)
project(takt_fuzz LANGUAGES C CXX)
file(REAL_PATH ${PROJECT_SOURCE_DIR}/../.. root)

set(CMAKE_BUILD_TYPE Fuzz)
include(${root}/cmake/toolchain_flags.cmake)
include(${root}/cmake/dependencies.cmake)
find_package(ZLIB REQUIRED)

# Generated code is left as the library behind it is: without instrumentation.
add_subdirectory(${root}/proto proto EXCLUDE_FROM_ALL)

add_compile_options(-O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS -fsanitize=fuzzer-no-link,address,undefined
  -fno-sanitize=vptr,function,null,alignment,object-size,pointer-overflow -fno-sanitize-recover=all)
add_link_options(-fsanitize=address,undefined)

# Each folder is one unit.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${root} ${root}/core/*.cc ${root}/lib/recording/*.cc ${root}/sim/*.cc)
list(FILTER sources EXCLUDE REGEX "^(lib/recording/(live_recorder|last_seconds|journal_ring)|sim/verify/)")
list(APPEND sources lib/platform/confined_process.cc)
add_library(instrumented STATIC)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  string(MAKE_C_IDENTIFIER ${folder} group)
  target_sources(instrumented PRIVATE ${root}/${source})
  set_source_files_properties(${root}/${source} PROPERTIES UNITY_GROUP ${group})
endforeach()
set_target_properties(instrumented PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_compile_definitions(instrumented PRIVATE TAKT_VERSION="fuzz")
target_include_directories(instrumented PUBLIC ${root})
target_link_libraries(instrumented PUBLIC takt_proto fmt::fmt yaml-cpp nlohmann_json::nlohmann_json
  PkgConfig::SECCOMP PkgConfig::SLEEF PkgConfig::SODIUM pugixml::pugixml ZLIB::ZLIB)

add_library(parts STATIC parts.cc mutator.cc)
target_compile_options(parts PRIVATE -fno-sanitize=all)
target_link_libraries(parts PUBLIC instrumented)

add_executable(make_seeds make_seeds.cc)
target_compile_options(make_seeds PRIVATE -O0)
target_link_libraries(make_seeds PRIVATE parts)

file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cc)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE parts)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
