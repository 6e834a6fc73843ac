/* The numbers on the wire. docs/firmware.md gives the layouts and the rules. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

enum { PROTOCOL_MARK = 'T', PROTOCOL_VERSION = 1 };
enum { AXES = 3, PEN = 2, QUEUE_SEGMENTS = 192, FRAME_SEGMENTS = 16 };

enum command { QUERY = 1, HOLD, PLACE, BEGIN, SEGMENTS, GO };
enum state { IDLE, HELD, LOWERING, RUNNING, LIFTING };
enum trust { FRESH, KNOWN, LOST };
enum refusal { ACCEPTED, MALFORMED, WRONG_STATE, OUT_OF_RANGE, NO_ROOM };

/* Why the board holds. A higher reason replaces a lower one. */
enum reason { NO_REASON, READY, QUEUE_LOW, SILENCE, HOLD_BUTTON, HOST, SWITCH, STOP_BUTTON };

/* Bits 0 to 2 are the switches of X, Y and Z. A bit is set while its contact is closed. */
enum input { SWITCHES = 7, STOP_PRESSED = 8, HOLD_PRESSED = 16, RESUME_PRESSED = 32 };

#endif
