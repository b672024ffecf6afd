# Programs that the system tests run.

add_executable(loader_keys ${PROJECT_SOURCE_DIR}/schema/loader_keys.cc)
target_link_libraries(loader_keys PRIVATE takt_cli takt_warnings nlohmann_json::nlohmann_json)
