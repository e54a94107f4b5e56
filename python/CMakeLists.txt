# The package is put together in python/simsurf under the build folder, from where it can be imported.
set(package ${PROJECT_BINARY_DIR}/python/simsurf)
set(SIMSURF_PYTHON_INSTALL_DIR lib/python3/dist-packages CACHE STRING "Where the Python package goes, under the prefix")
file(GLOB binding_sources CONFIGURE_DEPENDS binding/*.cpp)
file(GLOB package_files CONFIGURE_DEPENDS simsurf/*.py simsurf/*.pyi simsurf/py.typed)
file(RELATIVE_PATH to_libraries /${SIMSURF_PYTHON_INSTALL_DIR}/simsurf /${CMAKE_INSTALL_LIBDIR})

Python_add_library(simsurf_python MODULE WITH_SOABI ${binding_sources})
set_target_properties(simsurf_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
  CXX_VISIBILITY_PRESET hidden INSTALL_RPATH "$ORIGIN/${to_libraries}" UNITY_BUILD ON)
target_link_libraries(simsurf_python PRIVATE simsurf pybind11::headers ${simsurf_system_libraries})
# Glue is slow to optimise, and gains nothing by it.
target_compile_options(simsurf_python PRIVATE -O1)
simsurf_warnings(simsurf_python)

file(GLOB old_links ${package}/*.py)
file(REMOVE ${package}/py.typed ${old_links})
file(MAKE_DIRECTORY ${package})
foreach(file ${package_files})
  cmake_path(GET file FILENAME name)
  file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
endforeach()
install(TARGETS simsurf_python DESTINATION ${SIMSURF_PYTHON_INSTALL_DIR}/simsurf)
install(FILES ${package_files} DESTINATION ${SIMSURF_PYTHON_INSTALL_DIR}/simsurf)
