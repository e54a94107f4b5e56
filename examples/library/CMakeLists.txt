cmake_minimum_required(VERSION 3.25)
project(main_job LANGUAGES C CXX)

set(SIMSURF_REPOSITORY "" CACHE STRING "Build simsurf from this git URL, instead of using an installed one")
if(SIMSURF_REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(simsurf GIT_REPOSITORY ${SIMSURF_REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(simsurf)
else()
  find_package(simsurf REQUIRED)
endif()

add_executable(main_job main.cpp)
target_link_libraries(main_job PRIVATE simsurf::simsurf)
