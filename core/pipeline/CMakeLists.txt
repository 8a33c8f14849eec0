omt_add_library(omt_pipeline omt_base omt_model omt_demod omt_invert omt_io Threads::Threads)
