takt_folder(node PUBLIC takt_recording takt_api PRIVATE takt_proto spdlog::spdlog)
target_link_libraries(takt_node PRIVATE PkgConfig::MODBUS PkgConfig::GPIOD)
