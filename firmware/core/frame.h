/* Frames on the serial line: a message and its CRC-32, in SLIP. */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

enum { LONGEST_HEARD = 3 + 2 * AXES * FRAME_SEGMENTS, LONGEST_SAID = 48 };

/* Takes a byte from the line. If it completes a sound frame, gives the message and its length; otherwise NULL. */
const uint8_t *frame_hear(uint8_t byte, uint8_t *length);

/* Room for a message, or NULL while the last one is still going out. */
uint8_t *frame_draft(void);
void frame_say(uint8_t length);
void frame_keep_sending(void);

#endif
