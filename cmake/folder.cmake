function(simsurf_warnings target)
  # No fused multiply-add behind the code's back: results must not depend on the instruction set.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno
    $<$<BOOL:${SIMSURF_WERROR}>:-Werror>)
endfunction()

# Compiles neighbouring sources together, which more than halves a full build. Their private names must then differ.
function(simsurf_unite target)
  get_target_property(sources ${target} SOURCES)
  set(group 0)
  set(size 0)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    if(size GREATER_EQUAL 16 OR (size GREATER_EQUAL 9 AND NOT folder STREQUAL last_folder))
      math(EXPR group "${group} + 1")
      set(size 0)
    endif()
    math(EXPR size "${size} + 1")
    set(last_folder ${folder})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SIMSURF_UNITY} UNITY_BUILD_MODE GROUP)
endfunction()

# One shared library for a code folder. Each has an include root of its own, so a dependency that is not
# listed neither compiles nor links.
function(simsurf_folder folder)
  set(target simsurf_${folder})
  set(root ${PROJECT_BINARY_DIR}/include/${folder})
  file(MAKE_DIRECTORY ${root}/simsurf)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/simsurf/${folder} SYMBOLIC)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
  add_library(${target} SHARED ${sources})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${folder} INSTALL_RPATH "$ORIGIN"
    SOVERSION ${PROJECT_VERSION_MAJOR} LINK_DEPENDS_NO_SHARED ON)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${root}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} ${ARGN} PRIVATE ${simsurf_system_libraries})
  # Clang leaves its sanitizers' symbols to the program.
  target_link_options(${target} PRIVATE $<$<NOT:$<BOOL:${SIMSURF_FUZZ}>>:LINKER:--no-undefined>)
  simsurf_warnings(${target})
  simsurf_unite(${target})
  if(SKBUILD)  # a wheel cannot hold links
    install(TARGETS ${target} EXPORT simsurf LIBRARY NAMELINK_SKIP)
  else()
    set_target_properties(${target} PROPERTIES VERSION ${PROJECT_VERSION})
    install(TARGETS ${target} EXPORT simsurf)
  endif()
endfunction()
