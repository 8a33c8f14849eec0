pkg_check_modules(libwebsockets REQUIRED IMPORTED_TARGET GLOBAL libwebsockets)
find_file(OMT_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js NO_DEFAULT_PATH)
if(NOT OMT_CHART_JS)
  message(FATAL_ERROR "Chart.js 3 is missing: install libjs-chart.js, or give -DOMT_CHART_JS=PATH/chart.min.js")
endif()

set(page ${PROJECT_SOURCE_DIR}/clients/dashboard)
file(GLOB assets CONFIGURE_DEPENDS ${page}/*.html ${page}/*.css ${page}/*.js ${page}/*.svg)
list(APPEND assets ${OMT_CHART_JS})
add_custom_command(
  OUTPUT assets.c
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=assets.c -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${assets} embed.cmake
  VERBATIM)
add_library(omt_assets STATIC assets.c)
target_include_directories(omt_assets PRIVATE .)

file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(omtd PRIVATE ${sources})
target_link_libraries(omtd PRIVATE omt_assets PkgConfig::libwebsockets)
