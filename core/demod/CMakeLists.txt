omt_add_library(omt_demod omt_base PkgConfig::fftw3f Threads::Threads)
