/* Every setting, as one plain value that can be copied. docs/settings.md says what each means.
 * Where there is no default, an unset number is NaN, an unset count 0, and an unset list or text empty. */
#pragma once

#include <stdbool.h>

#include "error.h"
#include "json.h"

enum { OMT_MAX_LIST = 128, OMT_MAX_TEXT = 1024, OMT_COMBINE_ALL = -1, OMT_LEAST_SETS_TO_MEASURE = 8 };

typedef struct {
    int count;
    double values[OMT_MAX_LIST];
} omt_list;

enum { OMT_HOT_AUTO, OMT_HOT_REPAIR, OMT_HOT_KEEP };

typedef struct {
    double pixel_size_um, offset_adu, gain_e_per_adu, read_noise_e, saturation_adu, exposure_s;
    double excess_noise;             /* the factor on the shot noise's variance: 2 for an EMCCD */
    double origin_x_px, origin_y_px; /* of the frame on the sensor */
    int hot_pixels;
    char offset_file[OMT_MAX_TEXT], gain_file[OMT_MAX_TEXT], variance_file[OMT_MAX_TEXT];
} omt_camera_settings;

/* Light that does not come from the tracers: a level above the offset, or a recording that includes it. */
typedef struct {
    double sample_adu, reference_adu;
    char sample_file[OMT_MAX_TEXT], reference_file[OMT_MAX_TEXT];
} omt_background_settings;

enum {
    OMT_KERNEL_EXPONENTIAL,
    OMT_KERNEL_MULTI_EXPONENTIAL,
    OMT_KERNEL_RISE_DECAY,
    OMT_KERNEL_STRETCHED,
    OMT_KERNEL_TABLE,
    OMT_KERNEL_CALIBRATED,
};

typedef struct {
    int kernel;
    omt_list tau_s, weights;
    double rise_s, stretch, prompt_share;
    char file[OMT_MAX_TEXT];
    double density_per_um2, reference_density_per_um2;
} omt_tracer_settings;

enum { OMT_ORDER_PHASE_FASTEST, OMT_ORDER_DIRECTION_FASTEST };

typedef struct {
    omt_list period_um, angles_deg, phases_rad;
    int directions, phases, order, first_frame;
    double depth;
    double settle_s; /* from a switch of the pattern to the start of the exposure */
} omt_pattern_settings;

enum { OMT_PHASE_FREE, OMT_PHASE_LOCKED, OMT_PHASE_FLOW };
enum { OMT_FIT_WEIGHTED, OMT_FIT_UNWEIGHTED };
enum { OMT_ERRORS_MODEL, OMT_ERRORS_MEASURED };
enum { OMT_MODELS_REGIONS, OMT_MODELS_CELLS, OMT_MODELS_OFF };
enum { OMT_ISA_PORTABLE, OMT_ISA_AVX2, OMT_ISA_AVX512, OMT_ISA_BEST };

typedef struct {
    double window_px;
    int step_px, phase, fit, errors, models;
    int combine_sets; /* or OMT_COMBINE_ALL */
    int threads, instruction_set;
    char regions[OMT_MAX_TEXT], mask_file[OMT_MAX_TEXT];
} omt_analysis_settings;

enum { OMT_BEHIND_WAIT, OMT_BEHIND_DROP };
enum { OMT_SOCKET_PULL, OMT_SOCKET_SUB, OMT_SOCKET_REP };
enum { OMT_MODE_BIND, OMT_MODE_CONNECT };

typedef struct {
    char frames[OMT_MAX_TEXT], maps[OMT_MAX_TEXT], control[OMT_MAX_TEXT], http[OMT_MAX_TEXT];
    int frames_socket, frames_mode, when_behind;
    double set_timeout_s;
} omt_network_settings;

enum { OMT_UNPROTECTED_NONE, OMT_UNPROTECTED_FRAMES, OMT_UNPROTECTED_ALL };

typedef struct {
    char key_file[OMT_MAX_TEXT], allowed_dir[OMT_MAX_TEXT], http_token_file[OMT_MAX_TEXT]; /* the daemon's */
    char server_key_file[OMT_MAX_TEXT], client_key_file[OMT_MAX_TEXT];                     /* a client's */
    char http_hosts[OMT_MAX_TEXT];
    int unprotected;
} omt_access_settings;

typedef struct {
    char state_dir[OMT_MAX_TEXT], recording_dir[OMT_MAX_TEXT];
    int file_mib, buffer_mib; /* of a recording: where a file rolls over, and what may wait for the disk */
} omt_storage_settings;

enum { OMT_ENGINE_FIELD, OMT_ENGINE_PARTICLES };
enum { OMT_TRANSPORT_BROWNIAN, OMT_TRANSPORT_IMMOBILE, OMT_TRANSPORT_ANOMALOUS, OMT_TRANSPORT_CONFINED };

typedef struct {
    int width_px, height_px, seed;
    double rate_fps;
    double electrons;             /* mean, per pixel and frame */
    double reference_brightness;  /* as a multiple of that */
    double blur_um;               /* standard deviation of the Gaussian point spread function */
    double diffusion_um2_per_s;   /* the scene's typical D; unset: that for which Omega is 1 */
    double anisotropy, theta_deg; /* of the uniform scene */
    int engine, transport;
    double immobile_share, anomalous_exponent, confined_size_um;
    omt_list drift_um_per_s; /* x, y */
} omt_simulate_settings;

/* How the simulated instrument departs from all the other settings; see docs/simulator.md. Unset is off. */
typedef struct {
    double period_factor, phase_step_factor;
    omt_list phase_errors_rad;
    int swap_order;
    int spare_reference; /* the four above act on the sample alone */
    double pattern_shift_rad, pattern_drift_rad_per_s;
    int start_frame, lose_every, square_wave;
    double first_frame_factor, flicker, bleaching_per_frame, grain, vignetting;
    omt_list dark_region_px, fringeless_region_px; /* x, y, width, height */
    double background_e, reference_background_e;
    double hot_pixel_share, nan_pixel_share, offset_spread_adu, gain_spread, read_noise_spread;
    int time_stamp;
    omt_list reference_size_px, reference_origin_px;
    int reference_binning;
    double reference_pixel_factor, reference_contrast_factor;
} omt_faults_settings;

typedef struct {
    omt_camera_settings camera;
    omt_background_settings background;
    omt_tracer_settings tracer;
    omt_pattern_settings pattern;
    omt_analysis_settings analysis;
    omt_network_settings network;
    omt_access_settings access;
    omt_storage_settings storage;
    omt_simulate_settings simulate;
    omt_faults_settings faults;
} omt_settings;

void omt_settings_init(omt_settings *settings);

/* Sets "section.name" from text as a user types it. An empty value restores the default. */
int omt_settings_set(omt_settings *settings, const char *key, const char *value, omt_error *error);

/* The same, from "section.name=value". */
int omt_settings_assign(omt_settings *settings, const char *assignment, omt_error *error);

/* The same for each key of an object, which is {"section.name": value} or as omt_settings_describe gives it.
 * A value is a text, a number, a list of numbers, or null for the default. A failure leaves some of
 * them set. */
int omt_settings_apply(omt_settings *settings, json_t *changes, omt_error *error);

/* The name of the first setting that differs, among those that match a pattern listed before a NULL, such as
 * "access.*"; NULL if none does. */
const char *omt_settings_differ(const omt_settings *a, const omt_settings *b, const char *const *patterns);

/* Checks the settings against each other. Call it once all are set. */
int omt_settings_check(const omt_settings *settings, omt_error *error);

/* Gives the window and the step their defaults, which follow from the longest period. */
void omt_analysis_complete(omt_analysis_settings *analysis, double period_px);

/* A new object {section: {name: value}} of all that have a value, in the sections listed before a NULL. */
json_t *omt_settings_describe(const omt_settings *settings, const char *const *sections);
