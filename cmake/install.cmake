include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/simsurf)
install(TARGETS simsurf simsurf_cli EXPORT simsurf)
install(EXPORT simsurf NAMESPACE simsurf:: FILE simsurfTargets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(simsurfConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/simsurfConfig.cmake ${PROJECT_BINARY_DIR}/simsurfConfigVersion.cmake
  DESTINATION ${package_dir})

# The program finds the bundled specs relative to itself, in the build folder as when installed.
install(DIRECTORY experiments/specs DESTINATION ${CMAKE_INSTALL_DATADIR}/simsurf)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/experiments/specs ${PROJECT_BINARY_DIR}/specs SYMBOLIC)
