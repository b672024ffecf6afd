# An object library, so that the linker keeps each subcommand's registration.
takt_library(cli OBJECT
  PUBLIC takt_sim takt_node takt_services takt_gateway takt_plugin_link
  PRIVATE takt_rpc takt_proto CLI11::CLI11 spdlog::spdlog nlohmann_json::nlohmann_json)
target_compile_definitions(takt_cli PRIVATE TAKT_VERSION="${PROJECT_VERSION}")

add_executable(takt main.cc)
target_link_libraries(takt PRIVATE takt_cli takt_warnings)
set_target_properties(takt PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
