/* Turns slices of steady motion into step pulses.
 *
 * Distances are in fine steps, 256 to a step. Each tick adds a slice's rate to a 16-bit phase, and a carry is a step.
 * The 128 ticks of a slice add up to exactly its distance, so no fraction of a step is ever dropped. */
#ifndef STEPPER_H
#define STEPPER_H

#include "hal.h"
#include "protocol.h"

enum { SLICE_TICKS = 128, SLICES = 8, MOST_FINE_STEPS = 32000 /* in one slice */ };

typedef struct {
  uint16_t phase[AXES], rate[AXES];
  uint8_t direction_pins;
  uint8_t servo_ticks; /* a pulse of this length starts with the slice */
} slice_t;

typedef struct {
  int32_t steps;
  uint8_t fraction;
} position_t;

typedef struct {
  slice_t slices[SLICES], still, *now;
  uint8_t pins, ticks_left, servo_ticks_left;
  volatile uint8_t written, started; /* counts of slices */
  volatile bool starved;
} stepper_t;

extern stepper_t stepper;
extern position_t stepper_position[PEN]; /* of X and Y, after the last slice that has been stepped */

void stepper_init(void);
bool stepper_has_room(void);
void stepper_push(const int16_t fine_steps[AXES], uint8_t servo_ticks);

static inline uint8_t stepper_carry(slice_t *slice, uint8_t axis, uint8_t pins) {
  uint16_t rate = slice->rate[axis];
  return (slice->phase[axis] += rate) < rate ? pins | 1 << axis : pins;
}

/* The step interrupt. docs/performance.md has its measured worst case, of the 256 cycles that an Uno has for it.
 * Pulses start first, so that they do not jitter, and last while the next ones are worked out. */
static inline void stepper_tick(void) {
  hal_motor_pins(stepper.pins);
  if (stepper.servo_ticks_left && !--stepper.servo_ticks_left) hal_servo_pin(false);
  slice_t *slice = stepper.now;
  if (!--stepper.ticks_left) {
    uint8_t started = stepper.started;
    stepper.ticks_left = SLICE_TICKS;
    if (started == stepper.written) {
      slice = &stepper.still;
      stepper.starved = true;
    } else {
      slice = &stepper.slices[started % SLICES];
      stepper.started = started + 1;
    }
    stepper.now = slice;
    if (slice->servo_ticks) {
      stepper.servo_ticks_left = slice->servo_ticks;
      hal_servo_pin(true);
    }
  }
  uint8_t directions = slice->direction_pins;
  stepper.pins = stepper_carry(slice, 2, stepper_carry(slice, 1, stepper_carry(slice, 0, directions)));
  __asm__ volatile("" ::: "memory"); /* or the compiler may end the pulses before that work */
  hal_motor_pins(directions);
}

#endif
