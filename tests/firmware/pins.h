/* The step interrupt's outputs, for the core as a program on this computer. */
#include <stdbool.h>
#include <stdint.h>

void hal_motor_pins(uint8_t bits);
void hal_servo_pin(bool high);
