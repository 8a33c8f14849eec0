/* The topics of the publishing socket. */
#pragma once

#define OMT_TOPIC_MAPS "maps"
#define OMT_TOPIC_SUMMARY "summary"
#define OMT_TOPIC_STATUS "status"
#define OMT_TOPIC_EVENT "event"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "pixels and maps travel in this machine's byte order");
