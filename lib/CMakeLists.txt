find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)
find_package(ZLIB REQUIRED)

takt_library(platform FOLDER platform PUBLIC takt_core Threads::Threads PRIVATE PkgConfig::SECCOMP spdlog::spdlog)
takt_library(plugin_host FOLDER plugin PUBLIC takt_core PRIVATE ${CMAKE_DL_LIBS})
takt_library(keys FOLDER keys PUBLIC takt_platform PRIVATE OpenSSL::Crypto PkgConfig::SODIUM)
takt_library(rpc FOLDER rpc
  PUBLIC takt_keys takt_api_proto PRIVATE takt_applied_proto ${GRPC_REFLECTION} spdlog::spdlog)
takt_library(recording FOLDER recording PUBLIC takt_platform PRIVATE takt_proto ZLIB::ZLIB spdlog::spdlog)
target_compile_definitions(takt_recording PRIVATE TAKT_VERSION="${PROJECT_VERSION}")
