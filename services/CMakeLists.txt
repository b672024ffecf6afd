takt_folder(services PUBLIC takt_platform PRIVATE spdlog::spdlog)
