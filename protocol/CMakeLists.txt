omt_add_library(omt_protocol omt_base)
target_include_directories(omt_protocol PUBLIC ${OMT_ROOT})
