/* The firmware's core as a program, for the sanitizers. It runs one slice for each request on standard input.
 *
 * Request: the inputs, a count, and so many bytes that arrive on the serial line.
 * Reply: three 32-bit step counts, the last servo pulse in ticks, a count, and so many bytes that the board sent. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"
#include "stepper.h"

enum { TICKS_A_BYTE = 5 };

static uint8_t request[2], incoming[255], taken, pins, servo_ticks, remembered = 255;
static bool servo_high;
static unsigned tick, line_free_at;
static struct __attribute__((packed)) {
  int32_t steps[AXES];
  uint8_t pulse_ticks, count, bytes[255];
} reply;

void hal_motor_pins(uint8_t bits) {
  for (int axis = 0; axis < AXES; axis++) {
    if (!(bits & ~pins & 1 << axis)) continue;
    if ((bits ^ pins) >> AXES) abort(); /* a direction must be set before its step */
    reply.steps[axis] += bits >> (AXES + axis) & 1 ? -1 : 1;
  }
  pins = bits;
}

void hal_servo_pin(bool high) {
  if (!high) reply.pulse_ticks = servo_ticks;
  servo_high = high;
  servo_ticks = 0;
}

uint8_t hal_inputs(void) { return request[0]; }
void hal_power_motors(void) {}
void hal_feed_watchdog(void) {}
uint8_t hal_recall(void) { return remembered; }
void hal_remember(uint8_t byte) { remembered = byte; }
int16_t hal_receive(void) { return taken < request[1] ? incoming[taken++] : -1; }

bool hal_send(uint8_t byte) {
  if (tick < line_free_at) return false;
  line_free_at = tick + TICKS_A_BYTE;
  reply.bytes[reply.count++] = byte;
  return true;
}

int main(void) {
  board_init();
  while (fread(request, sizeof request, 1, stdin) && fread(incoming, 1, request[1], stdin) == request[1]) {
    taken = reply.count = 0;
    for (int n = 0; n < SLICE_TICKS; n++, tick++) {
      servo_ticks += servo_high;
      stepper_tick();
      board_poll();
    }
    fwrite(&reply, sizeof reply - sizeof reply.bytes + reply.count, 1, stdout);
    fflush(stdout);
  }
  return 0;
}
