takt_folder(node PUBLIC takt_recording PRIVATE takt_api takt_proto spdlog::spdlog)
target_link_libraries(takt_node PRIVATE PkgConfig::MODBUS PkgConfig::GPIOD)
