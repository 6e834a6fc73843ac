#include "board.h"

#include <stddef.h>

#include "frame.h"
#include "job.h"
#include "pen.h"
#include "stepper.h"

enum { HEADER_BYTES = 3, PLACE_BYTES = 14, BEGIN_BYTES = 22, SEGMENT_BYTES = 2 * AXES };
enum { REPORT_EVERY_SLICES = 49, SILENCE_SLICES = 488 }; /* 0.1 s and 1 s */

static uint16_t expected, tag, silent_slices;
static uint8_t refusal, slices_to_report;

static const uint8_t *reading;
static uint8_t *writing;

static uint8_t take8(void) { return *reading++; }

static uint16_t take16(void) {
  uint16_t low = take8();
  return low | (uint16_t)take8() << 8;
}

static uint32_t take32(void) {
  uint32_t low = take16();
  return low | (uint32_t)take16() << 16;
}

static void put(uint32_t value, uint8_t bytes) {
  for (; bytes; bytes--, value >>= 8) *writing++ = (uint8_t)value;
}

static enum refusal place(void) {
  int32_t fine_steps[AXES];
  for (uint8_t axis = 0; axis < AXES; axis++) fine_steps[axis] = (int32_t)take32();
  bool servo = take8();
  return job_place(fine_steps, servo, take8());
}

static enum refusal begin(void) {
  path_t path;
  job_t job;
  path.segments = take32();
  for (uint8_t axis = 0; axis < AXES; axis++) path.accel[axis] = take16();
  path.period_shift = take8();
  path.unit_shift = take8();
  path.reserve = take8();
  job.watched = take8();
  job.pen_up = (int32_t)take32();
  job.lift_slices = take16();
  job.settle_slices = take16();
  return job_begin(&job, &path);
}

static enum refusal add_segments(uint8_t count) {
  int16_t segments[FRAME_SEGMENTS][AXES];
  if (job_status.state == IDLE) return WRONG_STATE;
  for (uint8_t n = 0; n < count; n++)
    for (uint8_t axis = 0; axis < AXES; axis++) segments[n][axis] = (int16_t)take16();
  return path_add((const int16_t(*)[AXES])segments, count);
}

static enum refusal perform(uint8_t command, uint8_t bytes) {
  if (command == PLACE && bytes == PLACE_BYTES) return place();
  if (command == BEGIN && bytes == BEGIN_BYTES) return begin();
  if (command == SEGMENTS && bytes && bytes % SEGMENT_BYTES == 0) return add_segments(bytes / SEGMENT_BYTES);
  if (command != GO || bytes != 1) return MALFORMED;
  job_go(take8());
  return ACCEPTED;
}

static void obey(const uint8_t *message, uint8_t length) {
  reading = message;
  uint8_t command = take8();
  uint16_t number = take16();
  silent_slices = slices_to_report = 0;
  if (command == QUERY || command == HOLD) { /* outside the sequence, so that no lost frame delays them */
    tag = number;
    if (command == HOLD) {
      job_hold(HOST);
      refusal = ACCEPTED;
    }
  } else if (number == expected) {
    refusal = perform(command, length - HEADER_BYTES);
    expected += refusal == ACCEPTED;
  }
}

static void report(uint8_t *message) {
  writing = message;
  put(PROTOCOL_MARK, 1);
  put(PROTOCOL_VERSION, 1);
  put(tag, 2);
  put(expected, 2);
  put(refusal, 1);
  put(job_status.state, 1);
  put(job_status.reason, 1);
  put(job_status.trust, 1);
  put(job_status.inputs, 1);
  put(pen_is_servo(), 1);
  put(path_room(), 1);
  put(path_played(), 4);
  for (uint8_t axis = 0; axis < PEN; axis++) {
    put((uint32_t)stepper_position[axis].steps, 4);
    put(stepper_position[axis].fraction, 1);
  }
  put((uint32_t)pen_position(), 4);
  for (uint8_t axis = 0; axis < PEN; axis++) put((uint32_t)job_status.switched_at[axis], 4);
  frame_say((uint8_t)(writing - message));
  slices_to_report = REPORT_EVERY_SLICES;
}

void board_init(void) {
  stepper_init();
  pen_init();
  while (stepper_has_room()) job_next_slice();
}

void board_poll(void) {
  if (stepper_has_room()) {
    uint8_t state = job_status.state;
    hal_feed_watchdog(); /* here, it shows that the interrupt is alive too */
    if (silent_slices < SILENCE_SLICES) silent_slices++;
    else if (state == RUNNING) job_hold(SILENCE);
    job_next_slice();
    slices_to_report = slices_to_report && state == job_status.state ? slices_to_report - 1 : 0;
  }

  int16_t byte = hal_receive();
  if (byte >= 0) {
    uint8_t length;
    const uint8_t *message = frame_hear((uint8_t)byte, &length);
    if (message && length >= HEADER_BYTES) obey(message, length);
  }

  uint8_t *draft = slices_to_report ? NULL : frame_draft();
  if (draft) report(draft);
  frame_keep_sending();
}
