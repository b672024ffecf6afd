find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

set(patience 120)
if(CMAKE_BUILD_TYPE STREQUAL Sanitize OR CMAKE_CROSSCOMPILING)
  set(patience 1200)
endif()

# takt_tests(FOLDER lib...): the program FOLDER_test (slashes become underscores) from tests/FOLDER/*.cc.
function(takt_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  if(NOT sources)
    return()
  endif()
  string(REPLACE "/" "_" name ${folder}_test)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE
    ${ARGN} takt_proto takt_warnings nlohmann_json::nlohmann_json rapidcheck GTest::gmock GTest::gtest_main)
  target_compile_definitions(${name} PRIVATE TAKT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # Optimising test bodies doubles their build time and finds nothing.
  target_compile_options(${name} PRIVATE -O0)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT ${patience})
endfunction()

foreach(folder core core/st core/blocks core/devices core/iec61499 core/load core/analysis core/kernel core/wire
               core/executive)
  takt_tests(${folder} takt_core)
endforeach()
foreach(folder platform keys rpc recording)
  takt_tests(lib/${folder} takt_${folder})
endforeach()
target_link_libraries(lib_platform_test PRIVATE takt_plugin_host spdlog::spdlog)
foreach(folder sim node services gateway)
  takt_tests(${folder} takt_${folder})
endforeach()
takt_tests(executive takt_node takt_services takt_sim)
takt_tests(node/link takt_link)
takt_tests(node/drivers takt_drivers)
target_link_libraries(gateway_test PRIVATE takt_sim)
takt_tests(node/service takt_node takt_rpc)

add_subdirectory(campaign)
add_subdirectory(system)
