find_package(Catch2 2 REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(simsurf_tests ${test_sources})
target_include_directories(simsurf_tests PRIVATE .)
target_compile_definitions(simsurf_tests PRIVATE CATCH_CONFIG_FAST_COMPILE)
target_compile_options(simsurf_tests PRIVATE -O0)
simsurf_unite(simsurf_tests)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(simsurf_tests PRIVATE simsurf Catch2::Catch2 Boost::headers Eigen3::Eigen
  PkgConfig::SIMSURF_BLAS hwy::hwy ${simsurf_system_libraries})

foreach(folder core designs simulators metamodels analysis experiments)
  add_test(NAME ${folder} COMMAND simsurf_tests "[${folder}]")
endforeach()

# The program as its users meet it, and against other people's implementations.
file(GLOB program_tests CONFIGURE_DEPENDS cli/test_*.py)
foreach(file ${program_tests})
  get_filename_component(name ${file} NAME_WE)
  string(REPLACE test_ cli. name ${name})
  add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES TIMEOUT 1200 SKIP_RETURN_CODE 5  # pytest's, for a file that is skipped whole
    ENVIRONMENT "SIMSURF=$<TARGET_FILE:simsurf_cli>;SIMSURF_CXX_FLAGS=${CMAKE_CXX_FLAGS};PYTHONDONTWRITEBYTECODE=1;PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endforeach()
