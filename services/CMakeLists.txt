takt_folder(services PUBLIC takt_api PRIVATE spdlog::spdlog)
