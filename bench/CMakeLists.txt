# The peers that Debian has no program for. scripts/bench builds them.
add_executable(bench_sleep_sender EXCLUDE_FROM_ALL peers/sleep_sender.cc)
target_link_libraries(bench_sleep_sender PRIVATE takt_warnings)

find_library(LCM_LIBRARY lcm)
if(LCM_LIBRARY)
  add_executable(bench_lcm_ping EXCLUDE_FROM_ALL peers/lcm_ping.cc)
  target_link_libraries(bench_lcm_ping PRIVATE ${LCM_LIBRARY} takt_warnings)
endif()
