include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/omt-client)
write_basic_package_version_file(omt-client-config-version.cmake COMPATIBILITY SameMinorVersion)
install(EXPORT omt-client NAMESPACE omt:: FILE omt-client-config.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/omt-client-config-version.cmake DESTINATION ${package_dir})
omt_install_template(client/omt-client.pc.in ${CMAKE_INSTALL_LIBDIR}/pkgconfig omt-client.pc)

install(FILES ${OMT_ROOT}/README.md TYPE DOC)
install(DIRECTORY ${OMT_ROOT}/docs TYPE DOC)
# omtd has Chart.js built in, whose licence asks for this notice.
install(FILES /usr/share/doc/libjs-chart.js/copyright TYPE DOC RENAME chart.js.copyright OPTIONAL)

# The manual pages and the completions are made from the programs' --help and from the table of settings.
add_executable(list_settings list_settings.c)
target_link_libraries(list_settings PRIVATE omt_base)
set_target_properties(list_settings PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
file(GLOB templates CONFIGURE_DEPENDS manual/* completion/*)
add_custom_command(
  OUTPUT generated.stamp
  COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/generate $<TARGET_FILE_DIR:omt> $<TARGET_FILE:list_settings> share
  COMMAND ${CMAKE_COMMAND} -E touch generated.stamp
  DEPENDS generate ${templates} omt omtd list_settings
  COMMENT "Writing the manual pages and the completions"
  VERBATIM)
add_custom_target(manuals ALL DEPENDS generated.stamp)
install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/share/man/ TYPE MAN)
install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/share/bash-completion TYPE DATA)
# Debian's zsh looks in vendor-completions below /usr, and in site-functions below /usr/local.
install(CODE [[
  set(zsh_folder site-functions)
  if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND EXISTS /etc/debian_version)
    set(zsh_folder vendor-completions)
  endif()]])
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/share/zsh/_omt DESTINATION "${CMAKE_INSTALL_DATADIR}/zsh/\${zsh_folder}")

include(debian/cpack.cmake)
