# A wheel has the whole installation within the Python package's folder.
set(CMAKE_INSTALL_BINDIR simsurf/bin)
set(CMAKE_INSTALL_LIBDIR simsurf/lib)
set(CMAKE_INSTALL_INCLUDEDIR simsurf/include)
set(CMAKE_INSTALL_DATAROOTDIR simsurf/share)
set(SIMSURF_PYTHON_INSTALL_DIR . CACHE STRING "")
install(FILES python/_simsurf_command.py DESTINATION .)

# The same relative paths as scripts/build, so that the two share a compiler cache.
find_program(SIMSURF_CCACHE ccache)
if(SIMSURF_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
    CCACHE_SLOPPINESS=pch_defines,time_macros ${SIMSURF_CCACHE})
endif()
