add_library(takt_campaign STATIC design.cc oracle.cc faulted_run.cc rig.cc)
target_link_libraries(takt_campaign PUBLIC takt_sim PRIVATE takt_warnings)
target_compile_definitions(takt_campaign PUBLIC TAKT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

takt_library(campaign_language FOLDER language PUBLIC takt_sim)

add_executable(fault_campaign main.cc)
target_link_libraries(fault_campaign PRIVATE takt_campaign takt_campaign_language takt_warnings PkgConfig::SODIUM)
# Under a sanitizer a seed takes many times as long.
add_test(NAME FaultCampaign.Holds COMMAND fault_campaign 1 $<IF:$<CONFIG:Sanitize>,50,1000>)
add_test(NAME FaultCampaign.HoldsForTheWholeLanguage
         COMMAND fault_campaign --language 1 $<IF:$<CONFIG:Sanitize>,50,1000>)

add_executable(campaign_test broken_kernel_test.cc language_test.cc redundancy_test.cc succession_test.cc)
target_link_libraries(campaign_test PRIVATE
  takt_campaign takt_campaign_language takt_warnings GTest::gmock GTest::gtest_main)
target_compile_options(campaign_test PRIVATE -O0)
math(EXPR more_patience "${patience} * 5 / 2")
gtest_discover_tests(campaign_test DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT ${more_patience})

# In these a device refuses results while another output of the actor is slow, or changes hands.
foreach(seed 8758 101411 149955)
  add_test(NAME FaultCampaign.HoldsWhileADeviceRefusesForSeed${seed} COMMAND fault_campaign --language ${seed})
endforeach()

# In these a stalled node writes the same channels several times at one instant, and no device may get half of that.
foreach(seed 14879 29249 46474)
  add_test(NAME FaultCampaign.WritesWholeResultsForSeed${seed} COMMAND fault_campaign ${seed})
endforeach()
