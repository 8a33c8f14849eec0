/* What the server sends a page: a JSON header, and binary parts whose sizes the header lists as "parts".
 * One thread at a time may use a parcel. */
#pragma once

#include "base/json.h"

enum { OMT_MAX_PARTS = 16 };

typedef struct {
    int count;
    struct {
        const void *bytes;
        size_t size;
    } parts[OMT_MAX_PARTS];
    void (*release)(void *owner); /* NULL if the parts need none */
    void *owner;
} omt_cargo;

typedef struct {
    int holders;
    omt_cargo cargo;
    size_t header_size;
    unsigned char *header; /* with the room before it that libwebsockets needs */
} omt_parcel;

/* Takes the header and the cargo; the cargo may be NULL. Gives NULL if the header is, or memory is out. */
omt_parcel *omt_parcel_create(const char *type, json_t *header, const omt_cargo *cargo);

omt_parcel *omt_parcel_hold(omt_parcel *parcel);

/* Frees it once every holder has called this. */
void omt_parcel_destroy(omt_parcel **parcel);
