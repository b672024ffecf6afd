takt_folder(sim PUBLIC takt_core takt_platform PRIVATE takt_proto nlohmann_json::nlohmann_json)
