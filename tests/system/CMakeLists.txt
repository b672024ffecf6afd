# Programs that the system tests run.

add_executable(loader_keys ${PROJECT_SOURCE_DIR}/schema/loader_keys.cc)
target_link_libraries(loader_keys PRIVATE takt_cli takt_warnings nlohmann_json::nlohmann_json)

add_executable(virtual_datagrams virtual_datagrams.cc)
target_link_libraries(virtual_datagrams PRIVATE takt_sim takt_warnings)
target_compile_options(virtual_datagrams PRIVATE -O0)

add_executable(takt_probe probe/main.cc probe/own_clock.cc)
target_link_libraries(takt_probe PRIVATE takt_cli takt_warnings)
target_compile_options(takt_probe PRIVATE -O0)
target_link_options(takt_probe PRIVATE LINKER:--wrap=clock_gettime,--wrap=ppoll,--wrap=recvmmsg)

add_executable(can_codec can_codec.cc)
target_link_libraries(can_codec PRIVATE takt_drivers takt_warnings nlohmann_json::nlohmann_json)
target_compile_options(can_codec PRIVATE -O0)
