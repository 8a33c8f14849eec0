/* What the engine asks of a fringe. The planning of an experiment heeds the same. */
#pragma once

/* Below this many standard deviations it is weak. */
#define OMT_SOUND_SIGMAS 5.0F
/* A reference with less contrast is refused. */
#define OMT_LEAST_CONTRAST 0.01
#define OMT_SHORTEST_PERIOD_PX 3.0
/* Phase steps that are corrected by more than this get a warning. */
#define OMT_NOTABLE_PHASE_ERROR_RAD 0.1
