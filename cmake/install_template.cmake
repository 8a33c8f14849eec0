# The part of omt_install_template that runs while installing.
cmake_policy(VERSION 3.19)

function(omt_fill_and_install template filled folder keep)
  get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
  foreach(kind BINDIR LIBDIR INCLUDEDIR SYSCONFDIR)
    get_filename_component(CMAKE_INSTALL_FULL_${kind} "${CMAKE_INSTALL_${kind}}" ABSOLUTE BASE_DIR "${prefix}")
  endforeach()
  if(CMAKE_INSTALL_FULL_SYSCONFDIR STREQUAL "/usr/etc")
    set(CMAKE_INSTALL_FULL_SYSCONFDIR /etc)
  endif()
  string(CONFIGURE "${folder}" folder @ONLY)
  get_filename_component(folder "${folder}" ABSOLUTE BASE_DIR "${prefix}")
  get_filename_component(name "${filled}" NAME)
  if(keep AND EXISTS "$ENV{DESTDIR}${folder}/${name}")
    message(STATUS "Keeping: $ENV{DESTDIR}${folder}/${name}")
    return()
  endif()

  # file(INSTALL) would skip a file whose time is within a second of the installed one's.
  file(REMOVE "$ENV{DESTDIR}${folder}/${name}")
  configure_file("${template}" "${filled}" @ONLY)
  file(INSTALL "${filled}" DESTINATION "${folder}" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
  file(REMOVE "${filled}")
  # Uninstalling removes what the manifest lists, and must spare the user's settings.
  if(NOT keep)
    set(CMAKE_INSTALL_MANIFEST_FILES "${CMAKE_INSTALL_MANIFEST_FILES}" PARENT_SCOPE)
  endif()
endfunction()
