file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(omtd PRIVATE ${sources})
