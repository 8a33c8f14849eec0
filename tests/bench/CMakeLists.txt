add_executable(bench_demodulate bench_demodulate.c)
target_link_libraries(bench_demodulate omt_demod PkgConfig::gsl)
