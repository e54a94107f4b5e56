add_executable(simsurf_fuzz parsers.cpp)
target_link_libraries(simsurf_fuzz PRIVATE simsurf PkgConfig::SIMSURF_ZIP)
target_link_options(simsurf_fuzz PRIVATE -fsanitize=fuzzer)
