/* The OME-TIFF writer. Its XML promises the expected time points, and is replaced if fewer come. */
#include "ome_writer.h"

#include <inttypes.h>
#include <libxml/parser.h>
#include <libxml/xmlwriter.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "io/utf8.h"
#include "writer.h"

#define SCHEMA "http://www.openmicroscopy.org/Schemas/OME/2016-06"

typedef struct {
    char *name, *unit;
} channel_copy;

struct omt_ome_writer {
    omt_tiff_writer *writer;
    omt_ome_format format; /* without its channels */
    omt_grid grid;         /* of the model, if there is one */
    int64_t planes;
    channel_copy channels[];
};

/* An XML writer that remembers a failure. */
typedef struct {
    xmlTextWriterPtr writer;
    bool failed;
} document;

static void start(document *xml, const char *element)
{
    xml->failed |= xmlTextWriterStartElement(xml->writer, BAD_CAST element) < 0;
}

static void end(document *xml)
{
    xml->failed |= xmlTextWriterEndElement(xml->writer) < 0;
}

__attribute__((format(printf, 3, 4))) static void attribute(document *xml, const char *name,
                                                            const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    xml->failed |= xmlTextWriterWriteVFormatAttribute(xml->writer, BAD_CAST name, format, arguments) < 0;
    va_end(arguments);
}

static void quantity(document *xml, const char *name, double value, const char *unit_name, const char *unit)
{
    if (!isfinite(value) || value <= 0)
        return;
    attribute(xml, name, "%.15g", value);
    attribute(xml, unit_name, "%s", unit);
}

static void write_channel(document *xml, const channel_copy *channel, int index)
{
    start(xml, "Channel");
    attribute(xml, "ID", "Channel:0:%d", index);
    attribute(xml, "Name", "%s", channel->name);
    attribute(xml, "SamplesPerPixel", "1");
    if (*channel->unit) {
        start(xml, "AnnotationRef");
        attribute(xml, "ID", "Annotation:%d", index);
        end(xml);
    }
    end(xml);
}

static void write_pixels(document *xml, const omt_ome_writer *ome, int64_t times)
{
    const omt_ome_format *format = &ome->format;
    start(xml, "Pixels");
    attribute(xml, "ID", "Pixels:0");
    attribute(xml, "DimensionOrder", "XYCZT");
    attribute(xml, "Type", "%s", format->type == OMT_FLOAT32 ? "float" : omt_pixel_name(format->type));
    attribute(xml, "BigEndian", "%s", __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "true" : "false");
    attribute(xml, "SizeX", "%d", format->width);
    attribute(xml, "SizeY", "%d", format->height);
    attribute(xml, "SizeZ", "1");
    attribute(xml, "SizeC", "%d", format->channel_count);
    attribute(xml, "SizeT", "%" PRId64, times);
    quantity(xml, "PhysicalSizeX", format->pixel_size_um, "PhysicalSizeXUnit", "µm");
    quantity(xml, "PhysicalSizeY", format->pixel_size_um, "PhysicalSizeYUnit", "µm");
    quantity(xml, "TimeIncrement", format->interval_s, "TimeIncrementUnit", "s");
    for (int i = 0; i < format->channel_count; i++)
        write_channel(xml, &ome->channels[i], i);
    start(xml, "TiffData");
    attribute(xml, "IFD", "0");
    attribute(xml, "PlaneCount", "%" PRId64, times * format->channel_count);
    end(xml);
    end(xml);
}

static void write_unit(document *xml, const char *unit, int index)
{
    start(xml, "MapAnnotation");
    attribute(xml, "ID", "Annotation:%d", index);
    start(xml, "Value");
    start(xml, "M");
    attribute(xml, "K", "unit");
    xml->failed |= xmlTextWriterWriteString(xml->writer, BAD_CAST unit) < 0;
    end(xml);
    end(xml);
    end(xml);
}

static void write_document(document *xml, const omt_ome_writer *ome, int64_t times)
{
    xml->failed |= xmlTextWriterStartDocument(xml->writer, "1.0", "UTF-8", NULL) < 0;
    start(xml, "OME");
    attribute(xml, "xmlns", SCHEMA);
    attribute(xml, "xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance");
    attribute(xml, "xsi:schemaLocation", SCHEMA " " SCHEMA "/ome.xsd");
    attribute(xml, "Creator", "omt " OMT_VERSION);
    start(xml, "Image");
    attribute(xml, "ID", "Image:0");
    write_pixels(xml, ome, times);
    end(xml);
    start(xml, "StructuredAnnotations");
    for (int i = 0; i < ome->format.channel_count; i++)
        if (*ome->channels[i].unit)
            write_unit(xml, ome->channels[i].unit, i);
    xml->failed |= xmlTextWriterEndDocument(xml->writer) < 0;
}

/* The caller frees the text; NULL when memory is out. */
static char *describe(const omt_ome_writer *ome, int64_t times)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, xmlInitParser);
    xmlBufferPtr buffer = xmlBufferCreate();
    document xml = {buffer ? xmlNewTextWriterMemory(buffer, 0) : NULL, false};
    char *text = NULL;
    if (xml.writer) {
        write_document(&xml, ome, times);
        xmlFreeTextWriter(xml.writer);
        text = xml.failed ? NULL : strdup((const char *)xmlBufferContent(buffer));
    }
    xmlBufferFree(buffer);
    if (text) /* readers recognise the text by its last bytes, "OME>" */
        strrchr(text, '>')[1] = 0;
    return text;
}

static int copy_channels(omt_ome_writer *ome, const omt_ome_channel *channels, omt_error *error)
{
    for (int i = 0; i < ome->format.channel_count; i++) {
        ome->channels[i] = (channel_copy){omt_utf8_clean(channels[i].name), omt_utf8_clean(channels[i].unit)};
        if (!ome->channels[i].name || !ome->channels[i].unit)
            return OMT_FAIL_MEMORY(error);
    }
    return 0;
}

static int open_writer(omt_ome_writer *ome, const char *path, omt_error *error)
{
    const omt_ome_format *format = &ome->format;
    char *description = describe(ome, format->expected_times);
    if (!description)
        return OMT_FAIL_MEMORY(error);
    omt_tiff_writer_format pages = {.width = format->width,
                                    .height = format->height,
                                    .type = format->type,
                                    .expected_pages = format->expected_times * format->channel_count,
                                    .pixel_size_um = format->pixel_size_um,
                                    .description = description};
    int err = omt_tiff_writer_open(&ome->writer, path, &pages, error);
    free(description);
    return err;
}

int omt_ome_writer_open(omt_ome_writer **out, const char *path, const omt_ome_format *format,
                        omt_error *error)
{
    *out = NULL;
    if (format->channel_count < 1 || format->expected_times < 1)
        return OMT_FAIL(error, OMT_EINVAL, "an OME-TIFF needs at least one channel and one time point");
    omt_ome_writer *ome = calloc(1, sizeof *ome + format->channel_count * sizeof *ome->channels);
    if (!ome)
        return OMT_FAIL_MEMORY(error);
    ome->format = *format;
    ome->format.channels = NULL;
    int most_times = INT32_MAX / format->channel_count; /* the schema counts planes in 32 bits */
    if (format->expected_times > most_times)
        ome->format.expected_times = most_times;
    int err = copy_channels(ome, format->channels, error);
    if (!err)
        err = open_writer(ome, path, error);
    if (err)
        omt_ome_writer_destroy(&ome);
    *out = ome;
    return err;
}

int omt_ome_writer_open_for_result(omt_ome_writer **out, const char *path, const omt_result *model,
                                   int64_t expected_times, omt_error *error)
{
    omt_ome_channel channels[OMT_MAX_MAPS];
    for (int i = 0; i < model->map_count; i++)
        channels[i] = (omt_ome_channel){model->maps[i].name, model->maps[i].unit};
    omt_ome_format format = {.width = model->grid.columns,
                             .height = model->grid.rows,
                             .type = OMT_FLOAT32,
                             .pixel_size_um = model->grid.step_px * model->pixel_size_um,
                             .channel_count = model->map_count,
                             .channels = channels,
                             .expected_times = expected_times};
    int err = omt_ome_writer_open(out, path, &format, error);
    if (!err)
        (*out)->grid = model->grid;
    return err;
}

int omt_ome_writer_add(omt_ome_writer *ome, const omt_image *plane, omt_error *error)
{
    int err = omt_tiff_writer_add(ome->writer, plane, error);
    ome->planes += !err;
    return err;
}

static bool same_grid(const omt_ome_writer *ome, const omt_result *result)
{
    const omt_grid *a = &ome->grid, *b = &result->grid;
    double cell_um = b->step_px * result->pixel_size_um, known_um = ome->format.pixel_size_um;
    return a->rows == b->rows && a->columns == b->columns && a->step_px == b->step_px &&
           a->x0_px == b->x0_px && a->y0_px == b->y0_px &&
           (cell_um == known_um || (isnan(cell_um) && isnan(known_um)));
}

static bool same_text(const char *clean, const char *text)
{
    char *other = omt_utf8_clean(text);
    bool same = other && !strcmp(clean, other);
    free(other);
    return same;
}

static bool same_maps(const omt_ome_writer *ome, const omt_result *result)
{
    bool same = result->map_count == ome->format.channel_count;
    for (int i = 0; i < result->map_count && same; i++)
        same = same_text(ome->channels[i].name, result->maps[i].name) &&
               same_text(ome->channels[i].unit, result->maps[i].unit);
    return same;
}

int omt_ome_writer_add_result(omt_ome_writer *ome, const omt_result *result, omt_error *error)
{
    const char *change = !same_grid(ome, result)   ? "another grid or pixel size"
                         : !same_maps(ome, result) ? "other maps"
                                                   : NULL;
    if (change)
        return OMT_FAIL(error, OMT_EINVAL,
                        "set %" PRId64 " has %s than the first result; write it to an output of its own",
                        result->set, change);
    if (ome->planes / result->map_count >= ome->format.expected_times)
        return OMT_FAIL(error, OMT_ELIMIT, "the output was opened for %" PRId64 " results; start another",
                        ome->format.expected_times);
    int err = 0;
    for (int i = 0; i < result->map_count && !err; i++) {
        omt_image plane = {result->grid.columns, result->grid.rows, OMT_FLOAT32, result->maps[i].values};
        err = omt_ome_writer_add(ome, &plane, error);
    }
    return err;
}

int omt_ome_writer_finish(omt_ome_writer *ome, omt_error *error)
{
    int channels = ome->format.channel_count;
    int64_t times = ome->planes / channels;
    if (ome->planes % channels)
        return OMT_FAIL(error, OMT_EINVAL, "the last time point has %d of its %d channels; add the rest",
                        (int)(ome->planes % channels), channels);
    if (times == ome->format.expected_times)
        return omt_tiff_writer_finish(ome->writer, NULL, error);
    char *description = describe(ome, times);
    int err = description ? omt_tiff_writer_finish(ome->writer, description, error) : OMT_FAIL_MEMORY(error);
    free(description);
    return err;
}

void omt_ome_writer_destroy(omt_ome_writer **ome)
{
    omt_ome_writer *self = *ome;
    if (!self)
        return;
    omt_tiff_writer_destroy(&self->writer);
    for (int i = 0; i < self->format.channel_count; i++) {
        free(self->channels[i].name);
        free(self->channels[i].unit);
    }
    free(self);
    *ome = NULL;
}
