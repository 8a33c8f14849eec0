# omt_install_template(TEMPLATE FOLDER NAME [KEEP] [SET VARIABLE=VALUE...]) installs a file with its @VARIABLES@ filled
# in. That happens while installing, because `cmake --install --prefix` and CPack choose the prefix only then.
# With KEEP, a file that is there already is left alone.
function(omt_install_template template folder name)
  cmake_parse_arguments(PARSE_ARGV 3 given KEEP "" SET)
  set(code "")
  foreach(variable OMT_VERSION CMAKE_INSTALL_BINDIR CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR
                   CMAKE_INSTALL_SYSCONFDIR)
    list(APPEND given_SET "${variable}=${${variable}}")
  endforeach()
  foreach(assignment ${given_SET})
    string(REGEX REPLACE "^([^=]+)=(.*)" "set(\\1 [[\\2]])\n" line "${assignment}")
    string(APPEND code "${line}")
  endforeach()
  install(CODE "${code}
    include([[${OMT_ROOT}/cmake/install_template.cmake]])
    omt_fill_and_install([[${CMAKE_CURRENT_SOURCE_DIR}/${template}]] [[${CMAKE_CURRENT_BINARY_DIR}/${name}]]
                         [[${folder}]] ${given_KEEP})")
endfunction()
