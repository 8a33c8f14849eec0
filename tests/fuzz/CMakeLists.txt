# The targets are programs only in a Clang build with AddressSanitizer. Elsewhere they are just compiled, so that
# they keep up with the code.
add_library(fuzz_harness OBJECT harness.c recording.c)
target_link_libraries(fuzz_harness PUBLIC omt_pipeline omt_protocol)
add_custom_target(fuzzers)

if(CMAKE_C_COMPILER_ID STREQUAL "Clang" AND OMT_SANITIZE MATCHES "address")
  set(fuzzing ON)
  # Only the libraries that parse tell libFuzzer what they cover, since that slows the numerical ones.
  foreach(library omt_base omt_io omt_protocol)
    target_compile_options(${library} PRIVATE -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth)
  endforeach()
  target_compile_options(omt_model PRIVATE -fsanitize-coverage=inline-8bit-counters,pc-table)
endif()

# Each target's share of the tests: so many inputs, from a fixed seed, take about two seconds.
set(runs_frame_header 40000)
set(runs_keys 20000)
set(runs_reference 6000)
set(runs_request 15000)
set(runs_settings 1500)
set(runs_tape 500)
set(runs_tiff 1500)
set(runs_tiff_metadata 1000)
set(runs_tracer_file 1500)

file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${targets})
  get_filename_component(name ${source} NAME_WE)
  if(fuzzing)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    string(REPLACE fuzz_ runs_ runs ${name})
    # The values that the code compares include addresses, which would make each run differ.
    add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run $<TARGET_FILE:${name}> -seed=1 -use_cmp=0
                                  -runs=${${runs}})
  else()
    add_library(${name} OBJECT ${source})
  endif()
  target_link_libraries(${name} fuzz_harness)
  add_dependencies(fuzzers ${name})
endforeach()
