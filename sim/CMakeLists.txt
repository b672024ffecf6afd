pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
takt_library(sim PUBLIC takt_core takt_recording PRIVATE PkgConfig::SODIUM ${CMAKE_DL_LIBS} takt_proto nlohmann_json::nlohmann_json)
