omt_install_template(omtd.service.in lib/systemd/system omtd.service SET CAMERA=omtd TITLE=)
omt_install_template(omtd.service.in lib/systemd/system omtd@.service SET CAMERA=%i "TITLE= of camera %i")
omt_install_template(omtd.ini @CMAKE_INSTALL_FULL_SYSCONFDIR@/omt omtd.ini KEEP)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME omt.conf)
