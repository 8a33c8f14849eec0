pkg_check_modules(fontconfig REQUIRED IMPORTED_TARGET GLOBAL fontconfig)
omt_add_library(omt_io omt_base PkgConfig::libtiff-4 PkgConfig::libxml-2.0 PkgConfig::inih PkgConfig::cairo
                PkgConfig::zlib)
target_link_libraries(omt_io PRIVATE PkgConfig::fontconfig PkgConfig::libpng Threads::Threads)
