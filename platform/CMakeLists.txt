takt_folder(platform PUBLIC takt_core Threads::Threads PRIVATE spdlog::spdlog ${CMAKE_DL_LIBS})
