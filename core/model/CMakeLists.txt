omt_add_library(omt_model omt_base PkgConfig::gsl)
