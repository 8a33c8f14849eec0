/* The cores that this process may use. */
#pragma once

/* `setting` if it is positive, else the number of cores that this process may run on. */
int omt_cores_to_use(int setting);

/* Calls `job` once for each index below `count`, on up to `threads` threads, of which the caller's is one.
 * Returns when all are done. */
void omt_cores_share(int threads, int count, void (*job)(void *user, int index), void *user);
