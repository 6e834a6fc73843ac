/* The life of a job:  IDLE -> HELD -> LOWERING -> RUNNING -> IDLE,  and on a hold  RUNNING -> LIFTING -> HELD. */
#ifndef JOB_H
#define JOB_H

#include "path.h"

typedef struct {
  int32_t pen_up; /* in fine steps */
  uint16_t lift_slices, settle_slices;
  uint8_t watched; /* the switches that make it hold */
} job_t;

typedef struct {
  uint8_t state, reason, trust, inputs;
  int32_t switched_at[PEN]; /* X and Y in steps, as a watched switch closed */
} job_status_t;

extern job_status_t job_status;

enum refusal job_place(const int32_t fine_steps[AXES], bool servo, uint8_t trust);
enum refusal job_begin(const job_t *job, const path_t *path);

/* Does nothing unless the job is held for just this reason, so that a late answer cannot undo a newer hold. */
void job_go(uint8_t reason);
void job_hold(uint8_t reason);

/* Reads the switches and buttons, and gives the stepper one more slice. */
void job_next_slice(void);

#endif
