#include "pen.h"

#include "stepper.h"

enum { SHORTEST_PULSE_TICKS = 25, LONGEST_PULSE_TICKS = 163, PULSE_EVERY_SLICES = 10 };

static uint32_t position, start; /* unsigned, so that they may wrap */
static int32_t way;
static uint16_t moving, moved, waiting;
static bool is_servo;
static uint8_t slices_to_pulse;

static int32_t within(int32_t value, int32_t low, int32_t high) {
  return value < low ? low : value > high ? high : value;
}

static uint8_t pulse_ticks(void) {
  return (uint8_t)within(pen_position() >> 8, SHORTEST_PULSE_TICKS, LONGEST_PULSE_TICKS);
}

int32_t pen_position(void) { return (int32_t)position; }
bool pen_is_servo(void) { return is_servo; }

void pen_init(void) {
  uint8_t ticks = hal_recall();
  is_servo = ticks >= SHORTEST_PULSE_TICKS && ticks <= LONGEST_PULSE_TICKS;
  position = is_servo ? (uint32_t)ticks << 8 : 0;
}

void pen_place(int32_t fine_steps, bool servo) {
  position = (uint32_t)fine_steps;
  is_servo = servo;
  hal_remember(servo ? pulse_ticks() : 0);
}

void pen_set_off(int32_t to_fine_steps, uint16_t moving_slices, uint16_t waiting_slices) {
  start = position;
  way = (int32_t)((uint32_t)to_fine_steps - start);
  moving = moving_slices;
  moved = 0;
  waiting = waiting_slices;
}

bool pen_has_arrived(void) { return position == start + (uint32_t)way && !waiting; }

/* Steady acceleration for half of the time, and steady braking for the rest. */
static int32_t eased(void) {
  uint32_t time = ((uint32_t)moved << 16) / moving, rest = 65536 - time;
  uint32_t part = time < rest ? time * time >> 15 : 65535 - (rest * rest >> 15);
  return (way >> 16) * (int32_t)part + (int32_t)((uint32_t)(uint16_t)way * part >> 16);
}

int16_t pen_next_move(void) {
  if (moved < moving) moved++;
  int32_t left = (int32_t)(start + (uint32_t)(moved < moving ? eased() : way) - position);
  if (!left && moved == moving && waiting) waiting--;
  return (int16_t)within(left, -MOST_FINE_STEPS, MOST_FINE_STEPS);
}

uint8_t pen_follow(int16_t *fine_steps) {
  position += (uint32_t)(int32_t)*fine_steps;
  if (!is_servo) return 0;
  *fine_steps = 0;
  if (slices_to_pulse--) return 0;
  slices_to_pulse = PULSE_EVERY_SLICES - 1;
  return pulse_ticks();
}
