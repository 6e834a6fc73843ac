/* The step interrupt's outputs on a CNC Shield: steps on D2 to D4, directions on D5 to D7, the servo on D11. */
#ifndef PINS_H
#define PINS_H

#include <avr/io.h>
#include <stdbool.h>

/* D0 and D1 belong to the serial port, which overrides what is written to them. */
static inline void hal_motor_pins(uint8_t bits) { PORTD = (uint8_t)(bits << 2); }

static inline void hal_servo_pin(bool high) {
  if (high) PORTB |= _BV(PB3);
  else PORTB &= ~_BV(PB3);
}

#endif
