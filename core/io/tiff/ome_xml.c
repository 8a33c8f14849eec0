/* Reading OME-XML as a stream, so that a long document never becomes a tree. */
#include "ome_xml.h"

#include <libxml/xmlreader.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "text.h"

/* The text belongs to the reader and lasts until the next call; NULL if there is no such attribute. */
static const char *attribute(xmlTextReader *reader, const char *name)
{
    if (xmlTextReaderMoveToAttribute(reader, (const xmlChar *)name) != 1)
        return NULL;
    const char *value = (const char *)xmlTextReaderConstValue(reader);
    xmlTextReaderMoveToElement(reader);
    return value;
}

static double number_attribute(xmlTextReader *reader, const char *name)
{
    return omt_tiff_parse_number(attribute(reader, name));
}

static int index_attribute(xmlTextReader *reader, const char *name)
{
    return omt_tiff_axis_size(number_attribute(reader, name) + 1) - 1;
}

/* Keeps the first text given. */
static int keep(char **copy, const char *text)
{
    if (!text || *copy)
        return 0;
    *copy = strdup(text);
    return *copy ? 0 : OMT_ENOMEM;
}

/* Room for one more item. The capacity is the next power of two, so it need not be stored. */
static void *grow(void *items, int count, size_t item_bytes)
{
    if (count >= OMT_TIFF_MAX_PAGES)
        return NULL;
    return count & (count - 1) ? items : realloc(items, (count ? 2 * count : 1) * item_bytes);
}

static int read_order(xmlTextReader *reader, omt_tiff_dimension order[3])
{
    static const struct {
        char letter;
        int axis;
        const char *size;
    } AXES[] = {{'C', OMT_AXIS_CHANNEL, "SizeC"}, {'Z', OMT_AXIS_Z, "SizeZ"}, {'T', OMT_AXIS_TIME, "SizeT"}};
    const char *stated = attribute(reader, "DimensionOrder");
    char letters[8];
    if (snprintf(letters, sizeof letters, "%s", stated ? stated : "") != 5)
        return OMT_EINVAL;
    for (int i = 0; i < 3; i++) {
        const char *place = strchr(letters + 2, AXES[i].letter);
        if (!place)
            return OMT_EINVAL;
        order[place - letters - 2] =
            (omt_tiff_dimension){AXES[i].axis, omt_tiff_axis_size(number_attribute(reader, AXES[i].size))};
    }
    return 0;
}

static int add_image(omt_ome_xml *ome, xmlTextReader *reader)
{
    omt_ome_xml_image *images = grow(ome->images, ome->image_count, sizeof *images);
    if (!images)
        return OMT_ENOMEM;
    ome->images = images;
    omt_ome_xml_image *image = &images[ome->image_count++];
    for (int i = 0; i < 2; i++) {
        image->pixel[i] = number_attribute(reader, i ? "PhysicalSizeY" : "PhysicalSizeX");
        const char *unit = attribute(reader, i ? "PhysicalSizeYUnit" : "PhysicalSizeXUnit");
        snprintf(image->unit[i], sizeof image->unit[i], "%s", unit ? unit : "um");
    }
    return read_order(reader, image->order);
}

static int add_run(omt_ome_xml *ome, xmlTextReader *reader)
{
    omt_ome_xml_run *runs = grow(ome->runs, ome->run_count, sizeof *runs);
    if (!runs)
        return OMT_ENOMEM;
    ome->runs = runs;
    omt_ome_xml_run run = {.image = ome->image_count - 1, .page = index_attribute(reader, "IFD")};
    run.first[OMT_AXIS_CHANNEL] = index_attribute(reader, "FirstC");
    run.first[OMT_AXIS_Z] = index_attribute(reader, "FirstZ");
    run.first[OMT_AXIS_TIME] = index_attribute(reader, "FirstT");
    if (attribute(reader, "PlaneCount"))
        run.count = index_attribute(reader, "PlaneCount");
    else if (attribute(reader, "NumPlanes"))
        run.count = index_attribute(reader, "NumPlanes");
    else
        run.count = attribute(reader, "IFD") ? 1 : -1;
    runs[ome->run_count++] = run;
    return 0;
}

static int read_uuid(omt_ome_xml_run *run, xmlTextReader *reader)
{
    int err = keep(&run->name, attribute(reader, "FileName"));
    if (!err && !xmlTextReaderIsEmptyElement(reader) && xmlTextReaderRead(reader) == 1 &&
        xmlTextReaderNodeType(reader) == XML_READER_TYPE_TEXT)
        err = keep(&run->uuid, (const char *)xmlTextReaderConstValue(reader));
    return err;
}

/* The depth tells the real elements from any of the same name inside annotations. */
static int read_element(omt_ome_xml *ome, xmlTextReader *reader)
{
    const char *name = (const char *)xmlTextReaderConstLocalName(reader);
    int depth = xmlTextReaderDepth(reader);
    if (!name)
        return OMT_ENOMEM;
    if (depth == 0)
        return strcmp(name, "OME") != 0 ? OMT_EINVAL : keep(&ome->uuid, attribute(reader, "UUID"));
    if (depth == 1 && !strcmp(name, "BinaryOnly"))
        return keep(&ome->metadata_file, attribute(reader, "MetadataFile"));
    if (depth == 2 && !strcmp(name, "Pixels"))
        return add_image(ome, reader);
    if (depth == 3 && !strcmp(name, "TiffData") && ome->image_count)
        return add_run(ome, reader);
    if (depth == 4 && !strcmp(name, "UUID") && ome->run_count)
        return read_uuid(&ome->runs[ome->run_count - 1], reader);
    return 0;
}

static void stay_silent(void *context, const char *message, xmlParserSeverities severity,
                        xmlTextReaderLocatorPtr locator)
{
    (void)context, (void)message, (void)severity, (void)locator;
}

static int parse_as(omt_ome_xml **out, const char *xml, const char *encoding)
{
    omt_ome_xml *ome = calloc(1, sizeof *ome);
    xmlTextReader *reader =
        xmlReaderForMemory(xml, (int)strlen(xml), NULL, encoding,
                           XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | XML_PARSE_IGNORE_ENC);
    int err = ome && reader ? 0 : OMT_ENOMEM, status = 0;
    if (!err)
        xmlTextReaderSetErrorHandler(reader, stay_silent, NULL);
    while (!err && (status = xmlTextReaderRead(reader)) == 1)
        if (xmlTextReaderNodeType(reader) == XML_READER_TYPE_ELEMENT)
            err = read_element(ome, reader);
    if (!err && status < 0)
        err = OMT_EINVAL;
    xmlFreeTextReader(reader);
    if (err)
        omt_ome_xml_destroy(&ome);
    *out = ome;
    return err;
}

int omt_ome_xml_parse(omt_ome_xml **out, const char *xml)
{
    *out = NULL;
    /* With no DTD there are no entities to expand or to fetch. OME-XML never has one. */
    if (strstr(xml, "<!DOCTYPE"))
        return OMT_EINVAL;
    xmlInitParser();
    int err = parse_as(out, xml, "UTF-8");
    /* Whatever they declare, some writers put a Latin-1 micro sign in the unit. */
    return err == OMT_EINVAL ? parse_as(out, xml, "ISO-8859-1") : err;
}

void omt_ome_xml_destroy(omt_ome_xml **ome)
{
    if (!*ome)
        return;
    for (int i = 0; i < (*ome)->run_count; i++) {
        free((*ome)->runs[i].uuid);
        free((*ome)->runs[i].name);
    }
    free((*ome)->runs);
    free((*ome)->images);
    free((*ome)->uuid);
    free((*ome)->metadata_file);
    free(*ome);
    *ome = NULL;
}
