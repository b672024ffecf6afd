takt_folder(core PUBLIC fmt::fmt PRIVATE takt_proto yaml-cpp nlohmann_json::nlohmann_json
  PkgConfig::SLEEF PkgConfig::SODIUM pugixml::pugixml)
