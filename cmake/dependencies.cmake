# Each version is the first to have what the comment beside it names. Any version of the others will do.
find_package(PkgConfig REQUIRED)
find_package(Boost 1.71 REQUIRED CONFIG COMPONENTS program_options)  # Sobol points
# Eigen's own check refuses a newer major version.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)  # slices
  message(FATAL_ERROR "simsurf needs Eigen 3.4 or newer, and found ${Eigen3_VERSION} in ${Eigen3_DIR}")
endif()
find_package(TBB 2021.1 REQUIRED)  # oneTBB's pipeline
find_package(yaml-cpp 0.6 REQUIRED)  # standard C++ in place of Boost
find_package(fmt 8 REQUIRED GLOBAL)  # format_string
find_package(hwy 1.0 REQUIRED)  # a stable interface
find_package(NLopt 2.5 REQUIRED)  # a CMake package
find_package(nlohmann_json 3.9 REQUIRED)  # ordered_json
find_package(SQLite3 3.8.7 REQUIRED)  # sqlite3_bind_blob64
find_package(pugixml 1.11 REQUIRED)  # the target pugixml::pugixml
find_package(nanoflann 1.3 REQUIRED)  # the Eigen adaptor's present constructor
find_package(ZLIB REQUIRED)
# Before glibc 2.34, threads and loading have libraries of their own.
find_package(Threads REQUIRED)
set(simsurf_system_libraries ${CMAKE_THREAD_LIBS_INIT} ${CMAKE_DL_LIBS})
# The C library has iconv. But where GNU's own is installed, as on conda-forge, its header hides that one.
find_library(SIMSURF_ICONV iconv)
# The targets of these two have changed their names.
if(NOT TARGET SQLite3::SQLite3)
  add_library(SQLite3::SQLite3 ALIAS SQLite::SQLite3)
endif()
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
# For static linking, conda-forge's coinutils.pc uses a variable that it does not define. It may not be empty.
list(APPEND PKG_CONFIG_ARGN --define-variable=PREFIX=unused)
pkg_check_modules(SIMSURF_MUPARSER REQUIRED IMPORTED_TARGET muparser>=2.2)  # EnableOptimizer and GetNumResults
pkg_check_modules(SIMSURF_ZIP REQUIRED IMPORTED_TARGET libzip>=1.0)  # zip_stat_t
pkg_check_modules(SIMSURF_CLP REQUIRED IMPORTED_TARGET clp)
# Clp's headers call into CoinUtils, which some of its .pc files leave out.
find_library(SIMSURF_COINUTILS CoinUtils HINTS ${SIMSURF_CLP_LIBRARY_DIRS} REQUIRED)
target_link_libraries(PkgConfig::SIMSURF_CLP INTERFACE ${SIMSURF_COINUTILS})
pkg_check_modules(SIMSURF_XXHASH REQUIRED IMPORTED_TARGET libxxhash>=0.8)  # XXH3's final digests, which stores hold

# OpenBLAS has LAPACK's C interface, except where a distribution has split that off.
include(CheckLibraryExists)
pkg_check_modules(SIMSURF_OPENBLAS REQUIRED openblas)
check_library_exists("${SIMSURF_OPENBLAS_LINK_LIBRARIES}" LAPACKE_dpotrf_work "" SIMSURF_OPENBLAS_HAS_LAPACKE)
if(SIMSURF_OPENBLAS_HAS_LAPACKE)
  pkg_check_modules(SIMSURF_BLAS REQUIRED IMPORTED_TARGET openblas)
else()
  pkg_check_modules(SIMSURF_BLAS REQUIRED IMPORTED_TARGET openblas lapacke)
endif()

if(SIMSURF_MPI)
  find_package(MPI COMPONENTS C)
endif()

# The active environment's Python; without one the system's, which has the packages that apt installs.
if(NOT SKBUILD)
  set(python_places /usr/bin)
  foreach(variable CONDA_PREFIX VIRTUAL_ENV)
    if(DEFINED ENV{${variable}})
      list(PREPEND python_places $ENV{${variable}}/bin)
    endif()
  endforeach()
  find_program(Python_EXECUTABLE python3 HINTS ${python_places})
endif()
if(SIMSURF_PYTHON AND (PROJECT_IS_TOP_LEVEL OR SIMSURF_PYTHON STREQUAL REQUIRED))
  string(REPLACE AUTO QUIET need ${SIMSURF_PYTHON})
  find_package(Python 3.10 ${need} COMPONENTS Interpreter Development.Module)
  if(Python_FOUND)
    find_package(pybind11 2.10 ${need} CONFIG)
  endif()
endif()
