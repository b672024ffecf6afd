find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)
takt_folder(api PUBLIC takt_keys takt_platform takt_api_proto PRIVATE takt_applied_proto ${GRPC_REFLECTION} spdlog::spdlog)
