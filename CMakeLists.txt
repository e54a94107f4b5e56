cmake_minimum_required(VERSION 3.25)
project(simsurf VERSION 0.3.0 LANGUAGES C CXX DESCRIPTION "Metamodels for stochastic simulation")

option(SIMSURF_TESTS "Build the tests" OFF)
option(SIMSURF_BENCHMARKS "Build the benchmarks" OFF)
option(SIMSURF_FUZZ "Build the fuzzer; needs Clang" OFF)
option(SIMSURF_UNITY "Compile neighbouring sources together; OFF makes small changes quicker to build" ON)
option(SIMSURF_MPI "Run under mpirun, if MPI is installed" ON)
set(SIMSURF_PYTHON AUTO CACHE STRING "Build the Python package: AUTO (if pybind11 is installed), REQUIRED or OFF")
# On wherever the code is known to give no warning, so that the tests can use the same build.
string(COMPARE EQUAL "${PROJECT_IS_TOP_LEVEL} ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} ${CMAKE_SYSTEM_PROCESSOR}"
  "ON GNU 12.2.0 x86_64" known_compiler)
if(CMAKE_CXX_FLAGS OR NOT CMAKE_CXX_FLAGS_RELEASE STREQUAL "-O2 -DNDEBUG")
  set(known_compiler OFF)
endif()
option(SIMSURF_WERROR "Treat warnings in the library and program as errors" ${known_compiler})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Libraries outside the system's folders, as a cluster's modules are, must still be found after installing.
if(NOT DEFINED CMAKE_INSTALL_RPATH_USE_LINK_PATH)
  set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
endif()

if(SKBUILD)
  include(cmake/wheel.cmake)
endif()
include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/folder.cmake)

simsurf_folder(core PUBLIC fmt::fmt
  PRIVATE TBB::tbb yaml-cpp::yaml-cpp Boost::headers Eigen3::Eigen PkgConfig::SIMSURF_BLAS PkgConfig::SIMSURF_XXHASH
  NLopt::nlopt PkgConfig::SIMSURF_MUPARSER PkgConfig::SIMSURF_ZIP pugixml::pugixml ZLIB::ZLIB)
if(SIMSURF_ICONV)
  target_link_libraries(simsurf_core PRIVATE ${SIMSURF_ICONV})
endif()
simsurf_folder(designs PUBLIC simsurf_core PRIVATE Boost::headers)
simsurf_folder(simulators PUBLIC simsurf_core
  PRIVATE Boost::headers hwy::hwy nlohmann_json::nlohmann_json PkgConfig::SIMSURF_CLP)
simsurf_folder(metamodels PUBLIC simsurf_core
  PRIVATE simsurf_designs Boost::headers Eigen3::Eigen nanoflann::nanoflann PkgConfig::SIMSURF_BLAS PkgConfig::SIMSURF_CLP)
simsurf_folder(analysis PUBLIC simsurf_core simsurf_metamodels
  PRIVATE Boost::headers Eigen3::Eigen PkgConfig::SIMSURF_BLAS nlohmann_json::nlohmann_json ZLIB::ZLIB)
simsurf_folder(experiments PUBLIC simsurf_designs simsurf_simulators simsurf_metamodels simsurf_analysis
  PRIVATE TBB::tbb SQLite3::SQLite3 Boost::headers Eigen3::Eigen PkgConfig::SIMSURF_BLAS nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
# These define macros for what they include.
set_source_files_properties(core/numerics/linalg.cpp simulators/queues/mg1_simd.cpp simulators/queues/jackson_simd.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(core/version.cpp PROPERTIES COMPILE_DEFINITIONS SIMSURF_VERSION="${PROJECT_VERSION}")
if(MPI_C_FOUND)
  set_source_files_properties(experiments/runs/cluster.cpp PROPERTIES COMPILE_DEFINITIONS "SIMSURF_MPI;OMPI_SKIP_MPICXX")
  target_link_libraries(simsurf_experiments PRIVATE MPI::MPI_C)
endif()

# Components register themselves when their library loads, so the linker must keep every library.
add_library(simsurf INTERFACE)
add_library(simsurf::simsurf ALIAS simsurf)
target_link_libraries(simsurf INTERFACE simsurf_experiments)
target_link_options(simsurf INTERFACE LINKER:--no-as-needed)
include(cmake/headers.cmake)
include(cmake/report_scripts.cmake)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(simsurf_cli ${cli_sources})
file(RELATIVE_PATH to_libraries /${CMAKE_INSTALL_BINDIR} /${CMAKE_INSTALL_LIBDIR})
set_target_properties(simsurf_cli PROPERTIES OUTPUT_NAME simsurf EXPORT_NAME cli INSTALL_RPATH "$ORIGIN/${to_libraries}")
target_link_libraries(simsurf_cli PRIVATE simsurf Boost::program_options ${simsurf_system_libraries})
simsurf_warnings(simsurf_cli)
simsurf_unite(simsurf_cli)
# Parsing flags and printing gain nothing by optimisation.
target_compile_options(simsurf_cli PRIVATE -O1)

if(pybind11_FOUND)
  add_subdirectory(python)
endif()
if(SIMSURF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SIMSURF_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
if(SIMSURF_FUZZ)
  add_subdirectory(fuzz)
endif()
include(cmake/install.cmake)
