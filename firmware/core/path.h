/* The queue of segments, and the pace at which it is played.
 *
 * A segment is one steady move of all three axes, and every segment of a job takes the same time. To hold or resume,
 * the board never leaves that path; it only changes the pace s of the job's clock, between 0 and 1. An axis that the
 * host gave the speed v and the acceleration a then accelerates by s²·a + v·ds/dt. So the pace changes as fast as the
 * tightest axis allows, and any steady pace is within the limits. */
#ifndef PATH_H
#define PATH_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

enum { MOST_PERIOD_SHIFT = 7, MOST_UNIT_SHIFT = 8 };

typedef struct {
  uint32_t segments;
  uint16_t accel[AXES]; /* the most by which a segment's distance may differ from the last one's; 0 for no limit */
  uint8_t period_shift; /* a segment lasts 2^period_shift slices */
  uint8_t unit_shift;   /* and counts its distances in 2^unit_shift fine steps */
  uint8_t reserve;      /* segments that braking may need */
} path_t;

void path_begin(const path_t *path);
enum refusal path_add(const int16_t (*segments)[AXES], uint8_t count);

/* Plays one slice, faster or slower than the last. False if the queue ran out and the motors had to stop dead. */
bool path_play(bool braking, int16_t fine_steps[AXES]);

bool path_at_rest(void);
bool path_is_low(void);
bool path_is_over(void);
uint8_t path_room(void);
uint32_t path_played(void);

#endif
