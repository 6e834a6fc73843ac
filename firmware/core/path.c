#include "path.h"

#include <string.h>

#include "stepper.h"

#define FULL_PACE 32768UL
#define WHOLE_SEGMENT (FULL_PACE << MOST_PERIOD_SHIFT)

static path_t job;
static int16_t queue[QUEUE_SEGMENTS][AXES], previous[AXES];
static uint8_t first, queued;
static uint32_t played;
static uint16_t pace;
static uint32_t share;     /* of the first segment that is played, in WHOLE_SEGMENT */
static int32_t done[AXES]; /* the same in fine steps */

static int16_t *segment(uint8_t n) {
  return queue[n < QUEUE_SEGMENTS - first ? first + n : first + n - QUEUE_SEGMENTS];
}

static int32_t in_fine_steps(int16_t distance) { return (int32_t)distance * (1 << job.unit_shift); }
static uint32_t unsent(void) { return job.segments - played - queued; }

bool path_at_rest(void) { return !pace; }
bool path_is_low(void) { return unsent() && queued <= job.reserve; }
bool path_is_over(void) { return played == job.segments; }
uint8_t path_room(void) { return QUEUE_SEGMENTS - queued; }
uint32_t path_played(void) { return played; }

void path_begin(const path_t *path) {
  job = *path;
  played = share = pace = queued = 0;
  memset(previous, 0, sizeof previous);
  memset(done, 0, sizeof done);
}

enum refusal path_add(const int16_t (*segments)[AXES], uint8_t count) {
  if (count > path_room() || count > unsent()) return NO_ROOM;
  int32_t most = ((int32_t)MOST_FINE_STEPS << job.period_shift) >> job.unit_shift;
  for (uint8_t n = 0; n < count; n++)
    for (uint8_t axis = 0; axis < AXES; axis++)
      if (segments[n][axis] > most || segments[n][axis] < -most) return OUT_OF_RANGE;
  for (uint8_t n = 0; n < count; n++) memcpy(segment(queued++), segments[n], sizeof previous);
  return ACCEPTED;
}

/* The most that the pace may fall or rise in one slice. */
static uint16_t pace_change(bool braking) {
  uint32_t least = FULL_PACE;
  int32_t square = (int32_t)((uint32_t)pace * pace >> 16); /* 16384 at full pace */
  for (uint8_t axis = 0; axis < AXES; axis++) {
    int32_t speed = segment(0)[axis];
    uint32_t size = (uint32_t)(speed < 0 ? -speed : speed);
    if (!size || !job.accel[axis]) continue;
    int32_t before = speed - previous[axis], after = (queued > 1 ? segment(1)[axis] : 0) - speed;
    if ((speed < 0) != braking) before = -before, after = -after;
    /* What the path itself uses, in the sense in which the change of pace will push. */
    int32_t spare = job.accel[axis] - ((before > after ? before : after) * square >> 14);
    if (spare <= 0) return 0;
    if (spare > UINT16_MAX) spare = UINT16_MAX;
    uint32_t change = ((uint32_t)spare << (15 - job.period_shift)) / size;
    if (change < least) least = change;
  }
  return (uint16_t)least;
}

static void move_to(uint8_t axis, int32_t fine_steps, int16_t moved[AXES]) {
  moved[axis] += (int16_t)(fine_steps - done[axis]);
  done[axis] = fine_steps;
}

bool path_play(bool braking, int16_t fine_steps[AXES]) {
  if (queued && pace != (braking ? 0 : FULL_PACE)) {
    uint16_t change = pace_change(braking);
    if (braking) pace = change < pace ? pace - change : 0;
    else pace = change < FULL_PACE - pace ? pace + change : FULL_PACE;
  }
  share += (uint32_t)pace << (MOST_PERIOD_SHIFT - job.period_shift);
  if (queued && share >= WHOLE_SEGMENT) {
    for (uint8_t axis = 0; axis < AXES; axis++) move_to(axis, in_fine_steps(segment(0)[axis]), fine_steps);
    memcpy(previous, segment(0), sizeof previous);
    memset(done, 0, sizeof done);
    first = first + 1 < QUEUE_SEGMENTS ? first + 1 : 0;
    share -= WHOLE_SEGMENT;
    queued--;
    played++;
  }
  if (!queued) {
    bool gently = !pace || path_is_over();
    share = pace = 0;
    return gently;
  }
  int32_t part = (int32_t)(share >> 6); /* 65536 for the whole segment */
  for (uint8_t axis = 0; axis < AXES; axis++)
    move_to(axis, segment(0)[axis] * part >> (16 - job.unit_shift), fine_steps);
  return true;
}
