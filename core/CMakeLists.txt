takt_folder(core PUBLIC fmt::fmt PRIVATE takt_proto yaml-cpp Eigen3::Eigen nlohmann_json::nlohmann_json
  PkgConfig::SLEEF pugixml::pugixml)
