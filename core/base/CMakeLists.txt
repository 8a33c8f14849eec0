omt_add_library(omt_base PkgConfig::jansson Threads::Threads m)
