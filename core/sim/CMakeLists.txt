omt_add_library(omt_sim omt_base omt_model omt_demod Threads::Threads)
