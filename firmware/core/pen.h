/* The third axis. It is the Z motor, or a servo whose pulse grows by one tick for each step. */
#ifndef PEN_H
#define PEN_H

#include <stdbool.h>
#include <stdint.h>

/* Lifts a servo to where it was last placed, so that a reset does not leave the pen on the paper. */
void pen_init(void);
void pen_place(int32_t fine_steps, bool servo);
int32_t pen_position(void);
bool pen_is_servo(void);

/* A move of the board's own, from rest to rest in so many slices, and a wait after it. */
void pen_set_off(int32_t to_fine_steps, uint16_t moving_slices, uint16_t waiting_slices);
bool pen_has_arrived(void);
int16_t pen_next_move(void);

/* Takes note of a slice's move. For a servo, it turns that move into the pulse, if any, that the slice starts with. */
uint8_t pen_follow(int16_t *fine_steps);

#endif
