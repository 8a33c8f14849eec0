# Closed programs may link the client, so it must stay free of FFTW and GSL: --no-undefined fails the build otherwise.
add_library(omt-client SHARED c/client.c)
add_library(omt_client STATIC c/client.c)
foreach(target omt-client omt_client)
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/c;${OMT_ROOT}/core>")
  target_link_libraries(${target} PRIVATE omt_protocol PkgConfig::libzmq)
endforeach()
set(exports ${OMT_ROOT}/packaging/client/exports.map)
set_target_properties(omt-client PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 EXPORT_NAME client
                                            LINK_DEPENDS ${exports})
target_link_options(omt-client PRIVATE -Wl,--no-undefined -Wl,--version-script=${exports})

file(GLOB sources CONFIGURE_DEPENDS cli/*.c cli/*/*.c)
add_executable(omt ${sources})
target_link_libraries(omt PRIVATE omt_client omt_protocol omt_pipeline omt_sim)

add_executable(send_frames c/example.c)
target_link_libraries(send_frames PRIVATE omt-client m)
set_target_properties(send_frames PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)

install(TARGETS omt)
install(TARGETS omt-client EXPORT omt-client INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES c/omt/client.h ${OMT_ROOT}/core/omt/types.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/omt)
install(FILES c/example.c DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples RENAME send_frames.c)
