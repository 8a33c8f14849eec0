# The engine of the Python package. pip builds this project; see pyproject.toml at the top of the checkout.
cmake_minimum_required(VERSION 3.18)
project(omt-python LANGUAGES C)
include(../../cmake/common.cmake)
add_compile_options(-g0)

add_subdirectory(${OMT_ROOT}/core core EXCLUDE_FROM_ALL)
add_subdirectory(${OMT_ROOT}/protocol protocol EXCLUDE_FROM_ALL)

add_library(omt-engine MODULE engine.c)
target_link_libraries(omt-engine PRIVATE omt_pipeline omt_protocol)
target_link_options(omt-engine PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
install(TARGETS omt-engine LIBRARY DESTINATION omt)
