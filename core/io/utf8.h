/* Any bytes as text that XML, cairo and terminals accept. */
#pragma once

/* A copy with a space for each control character, and U+FFFD for each byte that is not part of a valid
 * character. NULL counts as empty. The caller frees it; NULL when memory is out. */
char *omt_utf8_clean(const char *text);

/* The same in place, with '?' for each byte of either. */
void omt_utf8_make_printable(char *text);
