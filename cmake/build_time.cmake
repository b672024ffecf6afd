# Keeps a build from cold short. Included after all targets are defined.

# Code that reads files, talks to people or serves the control plane: -O2 would only take longer to compile.
set(unhurried_folders "^(cli|gateway|lib/(keys|rpc)|node/service|core/(load|document|analysis|iec61499))(/|$)")
set(largest_batch 20)
# The kernel's classes call each other for every release, so they are compiled as one.
set(largest_batch_of_takt_kernel 100)

function(takt_targets_below folder result)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  get_directory_property(children DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    takt_targets_below(${child} below)
    list(APPEND targets ${below})
  endforeach()
  set(${result} ${targets} PARENT_SCOPE)
endfunction()

# A batch holds files of one target, which share their headers, and is either all unhurried or not at all.
function(takt_batch target)
  get_target_property(sources ${target} SOURCES)
  get_target_property(base ${target} SOURCE_DIR)
  if(DEFINED largest_batch_of_${target})
    set(largest_batch ${largest_batch_of_${target}})
  endif()
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${base})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    set(group hurried)
    if(folder MATCHES "${unhurried_folders}")
      set(group unhurried)
    endif()
    math(EXPR batch "(${seen_${group}} + 0) / ${largest_batch}")
    math(EXPR seen_${group} "${seen_${group}} + 1")
    set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES UNITY_GROUP ${group}_${batch})
    if(group STREQUAL unhurried AND CMAKE_BUILD_TYPE STREQUAL Release)
      set_source_files_properties(${base_binary}/CMakeFiles/${target}.dir/Unity/unity_${group}_${batch}_cxx.cxx
        TARGET_DIRECTORY ${target} PROPERTIES COMPILE_OPTIONS -O1)
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
endfunction()

# The generated headers alone, which is all that the linter needs.
add_custom_target(takt_generated)

takt_targets_below(${PROJECT_SOURCE_DIR} targets)
foreach(target IN LISTS targets)
  get_target_property(type ${target} TYPE)
  get_target_property(folder ${target} SOURCE_DIR)
  get_target_property(base_binary ${target} BINARY_DIR)
  if(type MATCHES "INTERFACE_LIBRARY|UTILITY")
    continue()
  elseif(folder STREQUAL ${PROJECT_SOURCE_DIR}/proto)
    # protoc gives the file-local tables of all its outputs the same names.
    set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
    get_target_property(generated ${target} SOURCES)
    add_custom_target(${target}_headers DEPENDS ${generated})
    add_dependencies(takt_generated ${target}_headers)
  else()
    takt_batch(${target})
  endif()
endforeach()
