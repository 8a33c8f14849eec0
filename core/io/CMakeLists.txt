omt_add_library(omt_io omt_base PkgConfig::libtiff-4 PkgConfig::libxml-2.0 PkgConfig::inih PkgConfig::cairo
                PkgConfig::zlib)
