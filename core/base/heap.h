/* Tunes the allocator for a stream of frames. */
#pragma once

/* Has the allocator keep freed frames' pages, rather than fault fresh ones in for each frame. Call it from
 * main. */
void omt_heap_keep_pages(void);

/* Gives back what it keeps, as when the sizes that will be needed have changed. */
void omt_heap_trim(void);
