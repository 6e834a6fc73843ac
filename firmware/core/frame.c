#include "frame.h"

#include <stddef.h>

#include "hal.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD, CRC_BYTES = 4 };

#define CRC_START 0xFFFFFFFFUL
#define CRC_POLYNOMIAL 0xEDB88320UL
#define CRC_OF_A_SOUND_FRAME 0xDEBB20E3UL

static uint8_t heard[LONGEST_HEARD + CRC_BYTES], heard_length;
static uint32_t heard_crc = CRC_START;
static bool escaped, too_long;

static uint8_t said[LONGEST_SAID + CRC_BYTES], said_length, sent;
static uint8_t pending[2], pending_count; /* the last of them goes out first */

static uint32_t crc_with(uint32_t crc, uint8_t byte) {
  crc ^= byte;
  for (uint8_t bit = 0; bit < 8; bit++) crc = (crc & 1) ? crc >> 1 ^ CRC_POLYNOMIAL : crc >> 1;
  return crc;
}

const uint8_t *frame_hear(uint8_t byte, uint8_t *length) {
  if (byte == END) {
    bool sound = !too_long && !escaped && heard_length >= CRC_BYTES && heard_crc == CRC_OF_A_SOUND_FRAME;
    *length = heard_length - CRC_BYTES;
    heard_length = 0;
    heard_crc = CRC_START;
    escaped = too_long = false;
    return sound ? heard : NULL;
  }
  if (byte == ESCAPE && !escaped) {
    escaped = true;
    return NULL;
  }
  if (escaped) byte = byte == ESCAPED_END ? END : byte == ESCAPED_ESCAPE ? ESCAPE : byte;
  escaped = false;
  if (heard_length == sizeof heard) too_long = true;
  else heard[heard_length++] = byte;
  heard_crc = crc_with(heard_crc, byte);
  return NULL;
}

uint8_t *frame_draft(void) { return said_length || pending_count ? NULL : said; }

static void send_next(uint8_t byte) { pending[pending_count++] = byte; }

void frame_say(uint8_t length) {
  uint32_t crc = CRC_START;
  for (uint8_t n = 0; n < length; n++) crc = crc_with(crc, said[n]);
  for (uint8_t n = 0; n < CRC_BYTES; n++, crc >>= 8) said[length++] = (uint8_t)~crc;
  said_length = length;
  sent = 0;
  send_next(END); /* it cuts off any noise that came before */
}

void frame_keep_sending(void) {
  if (pending_count) {
    if (hal_send(pending[pending_count - 1])) pending_count--;
  } else if (sent < said_length) {
    uint8_t byte = said[sent++];
    if (byte == END || byte == ESCAPE) {
      send_next(byte == END ? ESCAPED_END : ESCAPED_ESCAPE);
      byte = ESCAPE;
    }
    send_next(byte);
  } else if (said_length) {
    said_length = 0;
    send_next(END);
  }
}
