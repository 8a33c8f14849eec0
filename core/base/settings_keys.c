#include "settings_keys.h"

#include <limits.h>

#include "limits.h"
#include "settings.h"

#define KEY(field) #field, offsetof(omt_settings, field)
#define NUMBER(field, fallback, low, high)                                                                   \
    {                                                                                                        \
        KEY(field), OMT_KEY_NUMBER, fallback, low, high, NULL                                                \
    }
#define COUNT(field, fallback, low, high)                                                                    \
    {                                                                                                        \
        KEY(field), OMT_KEY_COUNT, fallback, low, high, NULL                                                 \
    }
#define LIST(field, low, high)                                                                               \
    {                                                                                                        \
        KEY(field), OMT_KEY_LIST, NULL, low, high, NULL                                                      \
    }
#define CHOICE(field, fallback, words)                                                                       \
    {                                                                                                        \
        KEY(field), OMT_KEY_CHOICE, fallback, 0, 0, words                                                    \
    }
#define TEXT(field, fallback)                                                                                \
    {                                                                                                        \
        KEY(field), OMT_KEY_TEXT, fallback, 0, 0, NULL                                                       \
    }

const omt_key OMT_KEYS[] = {
    NUMBER(camera.pixel_size_um, NULL, 1e-4, 1e6),
    NUMBER(camera.offset_adu, NULL, -1e9, 1e9),
    NUMBER(camera.gain_e_per_adu, NULL, 1e-9, 1e9),
    NUMBER(camera.read_noise_e, NULL, 0, 1e6),
    NUMBER(camera.saturation_adu, NULL, 1e-9, 1e30),
    NUMBER(camera.exposure_s, NULL, 1e-9, 1e6),
    NUMBER(camera.excess_noise, "1", 1, 100),
    NUMBER(camera.origin_x_px, NULL, 0, 1e6),
    NUMBER(camera.origin_y_px, NULL, 0, 1e6),
    CHOICE(camera.hot_pixels, "auto", "auto, repair, keep"),
    TEXT(camera.offset_file, NULL),
    TEXT(camera.gain_file, NULL),
    TEXT(camera.variance_file, NULL),

    NUMBER(background.sample_adu, NULL, 0, 1e9),
    NUMBER(background.reference_adu, NULL, 0, 1e9),
    TEXT(background.sample_file, NULL),
    TEXT(background.reference_file, NULL),

    CHOICE(tracer.kernel, "exponential",
           "exponential, multi-exponential, rise-decay, stretched, table, calibrated"),
    LIST(tracer.tau_s, 1e-12, 1e6),
    LIST(tracer.weights, 0, 1e12),
    NUMBER(tracer.rise_s, NULL, 1e-12, 1e6),
    NUMBER(tracer.stretch, NULL, 0.2, 2),
    NUMBER(tracer.prompt_share, "0", 0, 0.99),
    TEXT(tracer.file, NULL),
    NUMBER(tracer.density_per_um2, NULL, 1e-6, 1e12),
    NUMBER(tracer.reference_density_per_um2, NULL, 1e-6, 1e12),

    LIST(pattern.period_um, 1e-4, 1e9),
    LIST(pattern.angles_deg, -360, 360),
    COUNT(pattern.directions, NULL, 1, OMT_MAX_WAVEVECTORS),
    COUNT(pattern.phases, NULL, 1, OMT_MAX_SET_SIZE),
    LIST(pattern.phases_rad, -8 * 3.1416, 8 * 3.1416),
    CHOICE(pattern.order, "phase-fastest", "phase-fastest, direction-fastest"),
    COUNT(pattern.first_frame, "0", 0, INT_MAX),
    NUMBER(pattern.depth, NULL, 0.001, 1),
    NUMBER(pattern.settle_s, NULL, 0, 1e6),

    NUMBER(analysis.window_px, NULL, 0.25, OMT_MAX_WINDOW_PX),
    COUNT(analysis.step_px, NULL, 1, OMT_MAX_SIDE_PX),
    CHOICE(analysis.phase, "free", "free, locked, flow"),
    CHOICE(analysis.fit, "weighted", "weighted, unweighted"),
    {KEY(analysis.combine_sets), OMT_KEY_COUNT, "1", 1, 1000000, "all"},
    CHOICE(analysis.errors, "model", "model, measured"),
    CHOICE(analysis.models, "regions", "regions, cells, off"),
    TEXT(analysis.regions, NULL),
    TEXT(analysis.mask_file, NULL),
    COUNT(analysis.threads, NULL, 1, 256),
    CHOICE(analysis.instruction_set, "best", "portable, avx2, avx512, best"),

    TEXT(network.frames, "tcp://127.0.0.1:5740"),
    CHOICE(network.frames_socket, "pull", "pull, sub, rep"),
    CHOICE(network.frames_mode, "bind", "bind, connect"),
    TEXT(network.maps, "tcp://127.0.0.1:5741"),
    TEXT(network.control, "tcp://127.0.0.1:5742"),
    TEXT(network.http, "127.0.0.1:5743"),
    CHOICE(network.when_behind, "wait", "wait, drop"),
    NUMBER(network.set_timeout_s, "30", 0.01, 1e6),

    TEXT(access.key_file, NULL),
    TEXT(access.allowed_dir, NULL),
    TEXT(access.http_token_file, NULL),
    TEXT(access.http_hosts, NULL),
    CHOICE(access.unprotected, "none", "none, frames, all"),
    TEXT(access.server_key_file, NULL),
    TEXT(access.client_key_file, NULL),

    TEXT(storage.state_dir, NULL),
    TEXT(storage.recording_dir, NULL),
    COUNT(storage.file_mib, "1024", 1, 4000),
    COUNT(storage.buffer_mib, "256", 1, 1 << 20),

    COUNT(simulate.width_px, "512", 16, 8192),
    COUNT(simulate.height_px, "512", 16, 8192),
    COUNT(simulate.seed, "1", 0, INT_MAX),
    NUMBER(simulate.rate_fps, "30", 0.01, 1e6),
    NUMBER(simulate.electrons, "1000", 0.001, 1e6),
    NUMBER(simulate.reference_brightness, "4", 0.001, 1e4),
    NUMBER(simulate.blur_um, "0.1", 0, 1e4),
    NUMBER(simulate.diffusion_um2_per_s, NULL, 0, 1e9),
    NUMBER(simulate.anisotropy, "0", 0, 1),
    NUMBER(simulate.theta_deg, "0", -360, 360),
    CHOICE(simulate.engine, "field", "field, particles"),
    CHOICE(simulate.transport, "brownian", "brownian, immobile, anomalous, confined"),
    NUMBER(simulate.immobile_share, "0.3", 0, 1),
    NUMBER(simulate.anomalous_exponent, "0.6", 0.1, 1.9),
    NUMBER(simulate.confined_size_um, NULL, 1e-6, 1e6),
    LIST(simulate.drift_um_per_s, -1e9, 1e9),

    NUMBER(faults.period_factor, NULL, 0.01, 100),
    NUMBER(faults.phase_step_factor, NULL, -100, 100),
    LIST(faults.phase_errors_rad, -8 * 3.1416, 8 * 3.1416),
    COUNT(faults.swap_order, NULL, 0, 1),
    COUNT(faults.spare_reference, NULL, 0, 1),
    NUMBER(faults.pattern_shift_rad, NULL, -8 * 3.1416, 8 * 3.1416),
    NUMBER(faults.pattern_drift_rad_per_s, NULL, -1e6, 1e6),
    COUNT(faults.start_frame, NULL, 0, OMT_MAX_SET_SIZE),
    COUNT(faults.lose_every, NULL, 0, INT_MAX),
    COUNT(faults.square_wave, NULL, 0, 1),
    NUMBER(faults.first_frame_factor, NULL, 0, 10),
    NUMBER(faults.flicker, NULL, 0, 1),
    NUMBER(faults.bleaching_per_frame, NULL, 0, 0.99),
    NUMBER(faults.grain, NULL, 0, 2),
    NUMBER(faults.vignetting, NULL, 0, 0.999),
    LIST(faults.dark_region_px, 0, 8192),
    LIST(faults.fringeless_region_px, 0, 8192),
    NUMBER(faults.background_e, NULL, 0, 1e6),
    NUMBER(faults.reference_background_e, NULL, 0, 1e6),
    NUMBER(faults.hot_pixel_share, NULL, 0, 1),
    NUMBER(faults.nan_pixel_share, NULL, 0, 1),
    NUMBER(faults.offset_spread_adu, NULL, 0, 1e4),
    NUMBER(faults.gain_spread, NULL, 0, 1),
    NUMBER(faults.read_noise_spread, NULL, 0, 2),
    COUNT(faults.time_stamp, NULL, 0, 1),
    LIST(faults.reference_size_px, 16, 8192),
    LIST(faults.reference_origin_px, 0, 8192),
    COUNT(faults.reference_binning, NULL, 0, 16),
    NUMBER(faults.reference_pixel_factor, NULL, 0.01, 100),
    NUMBER(faults.reference_contrast_factor, NULL, 0, 1),
    {0},
};
