takt_library(services PUBLIC takt_rpc PRIVATE spdlog::spdlog)
