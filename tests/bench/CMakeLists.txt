add_executable(bench_engine bench_engine.c)
target_link_libraries(bench_engine omt_pipeline PkgConfig::gsl)

add_executable(bench_stream bench_stream.c)
target_link_libraries(bench_stream omt_io PkgConfig::libzmq)
