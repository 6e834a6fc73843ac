/* The main loop: obeys the host, reports to it, and keeps the stepper supplied. */
#ifndef BOARD_H
#define BOARD_H

void board_init(void); /* before the first stepper_tick */
void board_poll(void);

#endif
