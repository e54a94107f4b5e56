# Puts the report's script and its style into a header, so that a report needs no other file.
set(folder ${PROJECT_SOURCE_DIR}/analysis/report/model)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder}/profiler.js ${folder}/profiler.css)
file(READ ${folder}/profiler.js script)
file(READ ${folder}/profiler.css style)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/report_scripts.hpp @ONLY CONTENT [[
#pragma once
inline constexpr const char* kProfilerScript = R"simsurf(@script@)simsurf";
inline constexpr const char* kProfilerStyle = R"simsurf(@style@)simsurf";
]])
target_include_directories(simsurf_analysis PRIVATE ${PROJECT_BINARY_DIR}/generated)
