# CMake makes folders with the builder's umask, which must not decide who may enter /etc/omt.
execute_process(COMMAND chmod -R u=rwX,go=rX "${CPACK_TEMPORARY_DIRECTORY}" COMMAND_ERROR_IS_FATAL ANY)
