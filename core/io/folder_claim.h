/* Tells the hidden folder of a run that was killed from that of one still at work. Private to io/folder.c. */
#pragma once

/* A hidden folder's name starts so. It holds the drafts, and the old files that have stepped aside. */
#define OMT_FOLDER_HIDDEN ".omt-draft-"
#define OMT_FOLDER_DRAFTS "new"
#define OMT_FOLDER_ASIDES "old"

/* Marks a hidden folder as in use until the process ends. Call it before making the two inside. Returns the
 * claim, which is negative if the file system has no locks. */
int omt_folder_claim(const char *hidden);
void omt_folder_release(const char *hidden, int claim);

/* Removes the hidden folders in `home` that this user's killed runs on this machine have left. One that holds
 * old files stays, since they are the only copy. */
void omt_folder_sweep(const char *home);
