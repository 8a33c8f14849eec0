file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(omtd ${sources})
target_link_libraries(omtd PRIVATE omt_protocol omt_pipeline omt_sim PkgConfig::libzmq PkgConfig::libuv
                                   PkgConfig::libsystemd)
add_subdirectory(web)
install(TARGETS omtd)
