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

set(generated ${PROJECT_BINARY_DIR}/generated)
add_custom_command(TARGET simsurf_cli POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND simsurf_cli completion > ${generated}/simsurf
  COMMAND simsurf_cli schema > ${generated}/spec.schema.json)
install(FILES ${generated}/simsurf DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ${generated}/spec.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/simsurf)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR} USE_SOURCE_PERMISSIONS
  PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)

if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The simsurf authors")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${PROJECT_BINARY_DIR})
  # The public headers include it.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libfmt-dev)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "openmpi-bin, bash-completion, python3-sklearn")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-numpy, python3-pandas, python3-joblib")
  include(CPack)
endif()
