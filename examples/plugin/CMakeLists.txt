# Built on its own, against an installed Takt: cmake -S . -B build && cmake --build build
cmake_minimum_required(VERSION 3.25)
project(tank_plugin LANGUAGES CXX)

find_package(Takt 0.1 REQUIRED)

add_library(tank MODULE tank.cc)
target_link_libraries(tank PRIVATE Takt::plugin)
