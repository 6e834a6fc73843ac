#include "stepper.h"

stepper_t stepper;
position_t stepper_position[PEN];

static uint8_t counted;         /* slices that stepper_position includes */
static uint8_t fractions[AXES]; /* of a step, after the last slice written */
static uint8_t direction_pins;

static uint8_t backwards(uint8_t axis) { return 1 << (AXES + axis); }

void stepper_init(void) {
  stepper.now = &stepper.still;
  stepper.ticks_left = 1;
  for (uint8_t axis = 0; axis < AXES; axis++) fractions[axis] = 128; /* so that motors go to the nearest step */
}

static void count(const slice_t *slice) {
  for (uint8_t axis = 0; axis < PEN; axis++) {
    position_t *position = &stepper_position[axis];
    int32_t distance = slice->rate[axis] / 2;
    int32_t sum = position->fraction + ((slice->direction_pins & backwards(axis)) ? -distance : distance);
    position->steps = (int32_t)((uint32_t)position->steps + (uint32_t)(sum >> 8));
    position->fraction = (uint8_t)sum;
  }
}

bool stepper_has_room(void) {
  while ((uint8_t)(stepper.started - counted) > 1) count(&stepper.slices[counted++ % SLICES]);
  return (uint8_t)(stepper.written - counted) < SLICES;
}

void stepper_push(const int16_t fine_steps[AXES], uint8_t servo_ticks) {
  slice_t *slice = &stepper.slices[stepper.written % SLICES];
  for (uint8_t axis = 0; axis < AXES; axis++) {
    int16_t distance = fine_steps[axis];
    uint16_t phase = (uint16_t)fractions[axis] << 8;
    if (distance) direction_pins = distance < 0 ? direction_pins | backwards(axis) : direction_pins & ~backwards(axis);
    /* Going backwards, the phase is mirrored, so that the interrupt only ever adds. */
    slice->phase[axis] = distance < 0 ? (uint16_t)~phase : phase;
    slice->rate[axis] = 2 * (uint16_t)(distance < 0 ? -distance : distance);
    fractions[axis] += (uint8_t)distance;
  }
  slice->direction_pins = direction_pins;
  slice->servo_ticks = servo_ticks;
  __asm__ volatile("" ::: "memory"); /* the slice is complete before the interrupt hears of it */
  stepper.written++;
}
