takt_folder(keys PUBLIC takt_platform PRIVATE OpenSSL::Crypto PkgConfig::SODIUM)
