takt_library(node PUBLIC takt_recording takt_rpc PRIVATE takt_proto spdlog::spdlog)
target_link_libraries(takt_node PRIVATE PkgConfig::MODBUS PkgConfig::GPIOD)
