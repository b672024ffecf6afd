# A library for each folder. Each names only those above it, and may include only what it links.
takt_library(base FLAT PUBLIC fmt::fmt)
takt_library(plan FOLDER plan PUBLIC takt_base)

takt_library(st FOLDER st PUBLIC takt_base PRIVATE PkgConfig::SLEEF)
takt_library(document FOLDER document PUBLIC takt_plan takt_st PRIVATE yaml-cpp)
takt_library(blocks FOLDER blocks PUBLIC takt_document PRIVATE PkgConfig::SLEEF)
takt_library(devices FOLDER devices PUBLIC takt_document)
takt_library(iec61499 FOLDER iec61499 PUBLIC takt_blocks PRIVATE pugixml::pugixml)

takt_library(apply FOLDER apply PUBLIC takt_plan)
takt_library(kernel FOLDER kernel PUBLIC takt_apply)
takt_library(wire FOLDER wire PUBLIC takt_kernel PRIVATE takt_proto PkgConfig::SODIUM)
takt_library(executive FOLDER executive PUBLIC takt_wire)

takt_library(report FOLDER report PUBLIC takt_kernel PRIVATE nlohmann_json::nlohmann_json)
takt_library(properties FOLDER properties PUBLIC takt_kernel takt_st)
takt_library(analysis FOLDER analysis PUBLIC takt_wire PRIVATE nlohmann_json::nlohmann_json)
takt_library(load FOLDER load PUBLIC takt_analysis takt_devices takt_iec61499 takt_properties)

add_library(takt_core INTERFACE)
target_link_libraries(takt_core INTERFACE takt_load takt_executive takt_report)
