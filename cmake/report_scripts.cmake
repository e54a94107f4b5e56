# Puts the report's script, its style and the plotting library into a header, so that a report needs no other file.
find_file(SIMSURF_D3 d3.min.js PATHS /usr/share/javascript/d3 REQUIRED DOC "D3, version 3 (Debian: libjs-d3)")
set(folder ${PROJECT_SOURCE_DIR}/analysis/report/model)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/profiler.js ${folder}/profiler.css)
file(READ ${SIMSURF_D3} library)
file(READ ${folder}/profiler.js script)
file(READ ${folder}/profiler.css style)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/report_scripts.hpp @ONLY CONTENT [[
#pragma once
inline constexpr const char* kPlottingLibrary = R"simsurf(// D3, copyright Michael Bostock, under the BSD 3-Clause licence
@library@)simsurf";
inline constexpr const char* kProfilerScript = R"simsurf(@script@)simsurf";
inline constexpr const char* kProfilerStyle = R"simsurf(@style@)simsurf";
]])
target_include_directories(simsurf_analysis PRIVATE ${PROJECT_BINARY_DIR}/generated)
