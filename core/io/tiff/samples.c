/* Unpacking, byte order and conversion of samples. */
#include "samples.h"

#include <math.h>
#include <string.h>

bool omt_tiff_samples_native(const omt_tiff_type *type)
{
    return (size_t)type->bits == 8 * omt_pixel_bytes(type->delivered) &&
           (type->delivered != OMT_FLOAT32 || type->format == SAMPLEFORMAT_IEEEFP);
}

/* ImageJ writes big-endian, so this is the common case. Unlike libtiff's loop, it is vectorised. */
static void swap_16(uint16_t *samples, size_t count)
{
    for (size_t i = 0; i < count; i++)
        samples[i] = (uint16_t)(samples[i] << 8 | samples[i] >> 8);
}

void omt_tiff_samples_swap(const omt_tiff_type *type, void *samples, size_t bytes)
{
    if (type->bits == 16)
        swap_16(samples, bytes / 2);
    else if (type->bits == 24)
        TIFFSwabArrayOfTriples(samples, (tmsize_t)(bytes / 3));
    else if (type->bits == 32)
        TIFFSwabArrayOfLong(samples, (tmsize_t)(bytes / 4));
    else if (type->bits == 64)
        TIFFSwabArrayOfLong8(samples, (tmsize_t)(bytes / 8));
}

static uint64_t fetch_whole(const unsigned char *sample, int bytes)
{
    uint64_t value = 0;
    for (int i = 0; i < bytes; i++)
        value = value << 8 | sample[__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? i : bytes - 1 - i];
    return value;
}

/* Packed samples follow each other with their highest bit first. */
static uint64_t fetch_packed(const unsigned char *row, size_t first_bit, int bits)
{
    size_t end_bit = first_bit + bits, end = (end_bit + 7) / 8;
    uint64_t window = 0;
    for (size_t i = first_bit / 8; i < end; i++)
        window = window << 8 | row[i];
    return window >> (8 * end - end_bit) & ((1ULL << bits) - 1);
}

static int64_t as_signed(uint64_t raw, int bits)
{
    uint64_t sign = 1ULL << (bits - 1);
    return (int64_t)((raw ^ sign) - sign);
}

static float half_to_float(uint64_t raw)
{
    int exponent = (int)(raw >> 10 & 31), fraction = (int)(raw & 1023);
    float size = fraction ? NAN : INFINITY;
    if (exponent < 31)
        size = exponent ? ldexpf((float)(1024 + fraction), exponent - 25) : ldexpf((float)fraction, -24);
    return raw >> 15 ? -size : size;
}

static float as_float(const omt_tiff_type *type, uint64_t raw)
{
    if (type->format == SAMPLEFORMAT_UINT)
        return (float)raw;
    if (type->format == SAMPLEFORMAT_INT)
        return (float)as_signed(raw, type->bits);
    if (type->bits == 16)
        return half_to_float(raw);
    if (type->bits == 32) {
        float single;
        memcpy(&single, &(uint32_t){(uint32_t)raw}, sizeof single);
        return single;
    }
    double value;
    memcpy(&value, &raw, sizeof value);
    return (float)value;
}

void omt_tiff_samples_convert(const omt_tiff_type *type, const unsigned char *row, int first, int step,
                              int count, void *pixels)
{
    int bits = type->bits, bytes = bits / 8;
    if (step == 1 && omt_tiff_samples_native(type)) {
        memcpy(pixels, row + (size_t)first * bytes, (size_t)count * bytes);
        return;
    }
    for (int x = 0; x < count; x++) {
        size_t index = first + (size_t)x * step;
        uint64_t raw =
            bits % 8 ? fetch_packed(row, index * bits, bits) : fetch_whole(row + index * bytes, bytes);
        switch (type->delivered) {
        case OMT_UINT8:
            ((uint8_t *)pixels)[x] = (uint8_t)raw;
            break;
        case OMT_UINT16:
            ((uint16_t *)pixels)[x] = (uint16_t)raw;
            break;
        case OMT_INT16:
            ((int16_t *)pixels)[x] = (int16_t)as_signed(raw, bits);
            break;
        case OMT_UINT32:
            ((uint32_t *)pixels)[x] = (uint32_t)raw;
            break;
        default:
            ((float *)pixels)[x] = as_float(type, raw);
        }
    }
}
