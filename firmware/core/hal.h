/* All that the core needs of a board. The board calls stepper_tick every 16 µs, and board_poll as often as it can. */
#ifndef HAL_H
#define HAL_H

#include <stdbool.h>
#include <stdint.h>

/* The step interrupt's two outputs, as inline functions:
 *   hal_motor_pins(bits)  bits 0 to 2 are the step pins, and 3 to 5 the direction pins
 *   hal_servo_pin(high) */
#include "pins.h"

uint8_t hal_inputs(void); /* as enum input */
void hal_power_motors(void);
void hal_feed_watchdog(void);

int16_t hal_receive(void);   /* the next byte, or -1 */
bool hal_send(uint8_t byte); /* false if the line is busy */

/* One byte that survives a power cut. */
uint8_t hal_recall(void);
void hal_remember(uint8_t byte);

#endif
