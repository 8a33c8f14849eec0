/* Any bytes as text that XML and cairo accept. */
#pragma once

/* A copy with a space for each control character, and U+FFFD for each byte that is not part of a valid
 * character. NULL counts as empty. The caller frees it; NULL when memory is out. */
char *omt_utf8_clean(const char *text);
