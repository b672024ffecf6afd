takt_library(link FOLDER link PUBLIC takt_platform takt_devices)
takt_library(plugin_link FOLDER plugin PUBLIC takt_link takt_plugin_host)
add_subdirectory(drivers)

takt_library(node FLAT PUBLIC takt_recording takt_rpc takt_drivers PRIVATE takt_proto spdlog::spdlog)
file(GLOB parts CONFIGURE_DEPENDS realtime/*.cc service/*.cc)
target_sources(takt_node PRIVATE ${parts})
