/* How this process uses the machine. */
#pragma once

/* `setting` if it is positive, else the number of cores that this process may run on. */
int omt_cores_to_use(int setting);

/* Calls `job` once for each index below `count`, on up to that many threads, of which the caller's is one.
 * Returns when all are done. */
void omt_cores_share(int threads, int count, void (*job)(void *user, int index), void *user);

/* Has the allocator keep freed frames' pages, rather than fault fresh ones in for each frame. Call it from
 * main. */
void omt_heap_keep_pages(void);

/* Gives back what it keeps, as when the sizes that will be needed have changed. */
void omt_heap_trim(void);
