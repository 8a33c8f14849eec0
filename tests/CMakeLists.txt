pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
set(libraries omt_pipeline omt_sim omt_protocol)

add_custom_target(unit_tests)
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
foreach(source ${unit_tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} ${libraries} PkgConfig::cmocka)
  target_compile_definitions(${name} PRIVATE OMT_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
  add_dependencies(unit_tests ${name})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 240)
endforeach()
target_link_libraries(test_client omt_client)

# The daemon is no library, so the tests of its parts name their sources.
target_sources(test_patience PRIVATE ../daemon/patience.c)
target_sources(test_recorder PRIVATE ../daemon/recorder.c ../daemon/spool.c)
target_link_libraries(test_recorder PkgConfig::libuv -Wl,--wrap=omt_frame_share)

add_subdirectory(bench)
add_subdirectory(fuzz)
add_subdirectory(sanitize)

add_executable(contrast EXCLUDE_FROM_ALL arm/contrast.c) # for the linter; its test builds it for ARM64
target_link_libraries(contrast omt_demod)
