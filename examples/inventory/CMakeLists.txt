cmake_minimum_required(VERSION 3.25)
project(inventory LANGUAGES CXX)

find_package(simsurf REQUIRED)
add_library(inventory MODULE inventory.cpp)
target_link_libraries(inventory PRIVATE simsurf::simsurf)
