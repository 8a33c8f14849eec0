# Each folder is one library, made of all its sources. What follows the name is all that it may use.
function(omt_add_library name)
  file(GLOB sources CONFIGURE_DEPENDS *.c)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR}/core)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

add_subdirectory(base)
add_subdirectory(model)
add_subdirectory(demod)
add_subdirectory(invert)
add_subdirectory(io)
