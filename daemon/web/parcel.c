#include "parcel.h"

#include <libwebsockets.h>

static char *write_header(const char *type, json_t *header, const omt_cargo *cargo)
{
    json_t *sizes = json_array();
    for (int i = 0; i < cargo->count; i++)
        json_array_append_new(sizes, json_integer((json_int_t)cargo->parts[i].size));
    int err = json_object_update_new(header, json_pack("{s:s, s:o}", "type", type, "parts", sizes));
    char *text = err ? NULL : json_dumps(header, JSON_COMPACT);
    json_decref(header);
    return text;
}

omt_parcel *omt_parcel_create(const char *type, json_t *header, const omt_cargo *cargo)
{
    omt_cargo load = cargo ? *cargo : (omt_cargo){0};
    char *text = write_header(type, header, &load);
    size_t size = text ? strlen(text) : 0;
    omt_parcel *parcel = text ? malloc(sizeof *parcel + LWS_PRE + size + 1) : NULL;
    if (parcel) {
        *parcel = (omt_parcel){1, load, size, (unsigned char *)(parcel + 1) + LWS_PRE};
        memcpy(parcel->header, text, size + 1);
    } else if (load.release) {
        load.release(load.owner);
    }
    free(text);
    return parcel;
}

omt_parcel *omt_parcel_hold(omt_parcel *parcel)
{
    parcel->holders++;
    return parcel;
}

void omt_parcel_destroy(omt_parcel **parcel)
{
    omt_parcel *p = *parcel;
    *parcel = NULL;
    if (!p || --p->holders)
        return;
    if (p->cargo.release)
        p->cargo.release(p->cargo.owner);
    free(p);
}
