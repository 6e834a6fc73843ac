#include "job.h"

#include "pen.h"
#include "stepper.h"

job_status_t job_status;

static job_t current;
static int32_t pen_when_held;
static uint8_t last_inputs, draining;
static bool resume_wanted; /* the button may be pressed before the pen is up */

static bool is_still(void) { return job_status.state == IDLE || job_status.state == HELD; }

enum refusal job_place(const int32_t fine_steps[AXES], bool servo, uint8_t trust) {
  if (!is_still()) return WRONG_STATE;
  if (trust > LOST) return OUT_OF_RANGE;
  for (uint8_t axis = 0; axis < PEN; axis++)
    stepper_position[axis] = (position_t){fine_steps[axis] >> 8, (uint8_t)fine_steps[axis]};
  pen_place(fine_steps[PEN], servo);
  job_status.trust = trust;
  job_status.state = IDLE;
  job_status.reason = NO_REASON;
  return ACCEPTED;
}

enum refusal job_begin(const job_t *job, const path_t *path) {
  if (!is_still()) return WRONG_STATE;
  if (path->period_shift > MOST_PERIOD_SHIFT || path->unit_shift > MOST_UNIT_SHIFT) return OUT_OF_RANGE;
  if (path->reserve >= QUEUE_SEGMENTS || job->settle_slices > UINT16_MAX - SLICES) return OUT_OF_RANGE;
  current = *job;
  path_begin(path);
  pen_when_held = pen_position();
  job_status.state = HELD;
  job_status.reason = READY;
  hal_power_motors();
  return ACCEPTED;
}

void job_go(uint8_t reason) {
  if (job_status.state != HELD || job_status.reason != reason) return;
  bool lifted = pen_position() != pen_when_held;
  pen_set_off(pen_when_held, lifted ? current.lift_slices : 0, lifted ? current.settle_slices : 0);
  job_status.state = LOWERING;
  job_status.reason = NO_REASON;
  draining = SLICES;
}

void job_hold(uint8_t reason) {
  if (job_status.state != IDLE && reason > job_status.reason) job_status.reason = reason;
}

static void read_inputs(void) {
  uint8_t inputs = hal_inputs(), closed = inputs & last_inputs; /* for two slices running, so no spike counts */
  last_inputs = inputs;
  job_status.inputs = closed;
  if (closed & current.watched & SWITCHES && job_status.state == RUNNING && job_status.reason < SWITCH) {
    for (uint8_t axis = 0; axis < PEN; axis++) job_status.switched_at[axis] = stepper_position[axis].steps;
    job_hold(SWITCH);
  }
  if (closed & STOP_PRESSED) job_hold(STOP_BUTTON);
  else if (closed & HOLD_PRESSED) job_hold(HOLD_BUTTON);
  resume_wanted = job_status.reason == HOLD_BUTTON && !(closed & HOLD_PRESSED) &&
                  (resume_wanted || closed & RESUME_PRESSED);
  if (resume_wanted) job_go(HOLD_BUTTON);
}

static void run(int16_t fine_steps[AXES]) {
  if (path_is_low()) job_hold(QUEUE_LOW);
  if (job_status.reason && path_at_rest()) {
    pen_when_held = pen_position();
    pen_set_off(current.pen_up, current.lift_slices, current.settle_slices + SLICES);
    job_status.state = LIFTING;
  } else if (path_is_over()) { /* the state changes only once the last slice has been stepped */
    if (!--draining) job_status.state = IDLE;
  } else if (!path_play(job_status.reason, fine_steps)) {
    job_status.trust = LOST;
  }
}

void job_next_slice(void) {
  int16_t fine_steps[AXES] = {0};
  read_inputs();
  if (stepper.starved && !is_still()) job_status.trust = LOST;
  stepper.starved = false;

  if (job_status.state == RUNNING) {
    run(fine_steps);
  } else if (!is_still()) {
    if (!pen_has_arrived()) fine_steps[PEN] = pen_next_move();
    else job_status.state = job_status.state == LIFTING ? HELD : RUNNING;
  }
  uint8_t servo_ticks = pen_follow(&fine_steps[PEN]);
  stepper_push(fine_steps, servo_ticks);
}
