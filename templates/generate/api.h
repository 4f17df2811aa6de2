/* Drawing states and letters from any model. cffi reads this file too, less its # lines.
 * The caller supplies the random numbers, uniform on [0, 1). Nothing here keeps state. */
#pragma once

#include <stdint.h>

int hmmc_interface(void); /* the version */

/* The transitions of state s, which is -1 for the start, run from first[s + 1] to first[s + 2].
 * `running` sums up each row. */
typedef struct {
    const int64_t *first;
    const int64_t *targets; /* negative for the end */
    const double *running;
} hmmc_chain;

/* Step on from `state`, once per draw, into `states`. Returns how many were written, which is
 * less than n_draws only if the path has reached the end. */
int64_t hmmc_draw_states(const hmmc_chain *chain, int64_t state, const double *draws, int64_t n_draws, int32_t *states);

/* What a state reads; x = y = 0 if it is silent. Its table begins at running[first]. */
typedef struct {
    int64_t first, order, x, y;
} hmmc_reader;

/* Draw the letters that a path reads into x and y, with two draws for each state. */
void hmmc_draw_letters(const hmmc_reader *readers, const double *running, int64_t n_letters, const int32_t *states,
                       int64_t n_states, const double *draws, uint16_t *x, uint16_t *y);
