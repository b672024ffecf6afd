takt_folder(node PUBLIC takt_platform PRIVATE takt_proto spdlog::spdlog)
