takt_folder(gateway PUBLIC takt_platform PRIVATE takt_proto spdlog::spdlog nlohmann_json::nlohmann_json)
