set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# A fused multiply-add rounds once instead of twice, so arm64 would compute other values than x86.
add_compile_options(-ffp-contract=off)
# Lazy binding would resolve a symbol, under the loader's lock, on its first use by a real-time thread.
add_link_options(LINKER:-z,now LINKER:--as-needed)

add_library(takt_warnings INTERFACE)
target_compile_options(takt_warnings INTERFACE
  -Wall -Wextra -Wconversion -Wno-missing-field-initializers $<$<BOOL:${TAKT_WERROR}>:-Werror>)
