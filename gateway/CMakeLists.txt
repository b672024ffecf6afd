pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
find_library(CIVETWEB civetweb REQUIRED)
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js NO_CMAKE_FIND_ROOT_PATH REQUIRED)

takt_library(gateway
  PUBLIC takt_platform
  PRIVATE takt_rpc PkgConfig::PROMETHEUS ${CIVETWEB} spdlog::spdlog nlohmann_json::nlohmann_json)
target_compile_definitions(takt_gateway PRIVATE TAKT_VERSION="${PROJECT_VERSION}")

# The dashboard is part of the program, so that it needs neither files nor the internet.
file(GLOB web_files CONFIGURE_DEPENDS dashboard/web/*)
list(APPEND web_files ${CHART_JS})
foreach(path IN LISTS web_files)
  cmake_path(GET path FILENAME name)
  string(MAKE_C_IDENTIFIER "takt_web_${name}" symbol)
  # Neither the build system nor a compiler cache sees what the assembler includes, but both see this hash.
  file(MD5 ${path} hash)
  string(APPEND symbol _${hash})
  string(APPEND embedded "TAKT_EMBED(${symbol}, \"${path}\")\n")
  string(APPEND lookups "  if (name == \"${name}\") return std::string_view(${symbol}, ${symbol}_end);\n")
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${web_files})
configure_file(dashboard/web_files.cc.in web_files.cc @ONLY)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/web_files.cc)
target_sources(takt_gateway PRIVATE ${generated})
set_source_files_properties(${generated} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
