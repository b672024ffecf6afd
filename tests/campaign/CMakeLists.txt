add_library(takt_campaign STATIC design.cc oracle.cc trial.cc world.cc)
target_link_libraries(takt_campaign PUBLIC takt_core PRIVATE takt_warnings)

add_executable(fault_campaign main.cc)
target_link_libraries(fault_campaign PRIVATE takt_campaign takt_warnings)
add_test(NAME FaultCampaign.HoldsForAThousandSeeds COMMAND fault_campaign 1 1000)
