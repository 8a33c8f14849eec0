omt_add_library(omt_invert omt_base omt_model omt_demod PkgConfig::gsl)
