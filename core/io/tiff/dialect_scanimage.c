/* ScanImage: lines of key = value, in the Software tag since 2016 and in the description before.
 * Channels change fastest. A slow stack takes all frames of a slice in a row; a fast one sweeps them. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dialect.h"
#include "text.h"

/* Each setting under its names, from the newest version to the oldest. */
static const char *const SLICES[] = {"hStackManager.actualNumSlices", "hStackManager.numSlices",
                                     "stackNumSlices", "acq.numberOfZSlices", NULL};
static const char *const REPEATS[] = {"hStackManager.framesPerSlice", "acqNumFrames", "acq.numberOfFrames",
                                      NULL};
static const char *const AVERAGED[] = {"hScan2D.logAverageFactor", "acqNumAveragedFrames",
                                       "acq.numAvgFramesSave", NULL};
static const char *const FAST[] = {"hFastZ.enable", "fastZEnable", NULL};
static const char *const FLYBACK[] = {"hFastZ.numDiscardFlybackFrames", "fastZNumDiscardFrames", NULL};
static const char *const SWEEP[] = {"hStackManager.numFramesPerVolumeWithFlyback",
                                    "hFastZ.numFramesPerVolume", NULL};
static const char *const FRAME_NUMBER[] = {"frameNumberAcquisition", "frameNumbers", NULL};

static double find_number(const char *text, const char *const *keys)
{
    double number = NAN;
    for (; *keys && isnan(number); keys++)
        number = omt_tiff_text_number(text, *keys);
    return number;
}

/* The saved channels are listed, as in [1;2]. Returns 0 if the text is not ScanImage's. */
static int count_channels(const char *text)
{
    char list[256];
    if (!omt_tiff_text_value(text, "hChannels.channelSave", list, sizeof list) &&
        !omt_tiff_text_value(text, "channelsSave", list, sizeof list)) {
        double count = omt_tiff_text_number(text, "acq.numberOfChannelsSave");
        return isnan(count) ? 0 : omt_tiff_axis_size(count);
    }
    int count = 0;
    for (const char *c = list; *c; c++)
        count += isdigit((unsigned char)c[0]) && !isdigit((unsigned char)c[1]);
    return omt_tiff_axis_size(count);
}

/* Fills in how frames run through time and slices: first the frames in a row, then the slices. */
static void read_volume(const omt_tiff_scan *scan, const char *text, omt_tiff_dimension order[2])
{
    int slices = omt_tiff_axis_size(find_number(text, SLICES));
    if (slices == 1 || omt_tiff_text_number(text, "hStackManager.enable") == 0)
        return;
    if (find_number(text, FAST) == 1) {
        order[1].size = omt_tiff_axis_size(slices + fmax(find_number(text, FLYBACK), 0));
        if (find_number(text, SWEEP) > order[1].size)
            scan->summary->doubt = "its ScanImage volumes have more frames than slices";
        return;
    }
    double repeats = find_number(text, REPEATS) / omt_tiff_axis_size(find_number(text, AVERAGED));
    if (isnan(repeats) || omt_tiff_text_number(text, "acq.averaging") == 1)
        scan->summary->doubt = "its ScanImage header does not say how many frames each slice has";
    order[0].size = omt_tiff_axis_size(repeats);
    order[1].size = slices;
}

static void apply(omt_tiff_scan *scan, const char *text, int channels)
{
    omt_tiff_dimension order[] = {{OMT_AXIS_CHANNEL, channels}, {OMT_AXIS_TIME, 1}, {OMT_AXIS_Z, 1}};
    read_volume(scan, text, order + 1);
    /* A file may start within a volume. If it does not say where, the one before must have ended with one. */
    double number = find_number(scan->description, FRAME_NUMBER), unit = channels;
    int64_t first = 0;
    if (order[2].size > 1 && number >= 1 && number < 1e9)
        first = ((int64_t)number - 1) / omt_tiff_axis_size(find_number(text, AVERAGED)) * channels;
    else
        unit *= (double)order[1].size * order[2].size;
    scan->promised = ceil(scan->pages->count / unit) * unit;
    omt_tiff_scan_arrange(scan, order, 3, first);
}

int omt_tiff_label_scanimage(omt_tiff_scan *scan, omt_error *error)
{
    char *software;
    int err = omt_tiff_tag_text(scan->file, TIFFTAG_SOFTWARE, &software, error);
    if (err < 0)
        return err;
    const char *text = software && count_channels(software) ? software : scan->description;
    int channels = count_channels(text);
    /* ImageJ may keep the old header in a file that it has rearranged. */
    if (channels && strncmp(scan->description, "ImageJ=", 7) != 0)
        apply(scan, text, channels);
    free(software);
    return 0;
}
