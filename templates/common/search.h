/* Finding a position's row in the runtime's sorted tables. */
#pragma once

#include "../model.h"
#include "lanes.h"
#include "types.h"

/* The last stretch of priors that begins at or before a letter. */
INLINE int64_t stretch_at(const hmmc_priors *priors, int64_t letter)
{
    int64_t low = 0, high = priors->n_stretches;
    while (high - low > 1) {
        int64_t middle = (low + high) / 2;
        *(priors->starts[middle] <= letter ? &low : &high) = middle;
    }
    return low;
}

/* Write the row of priors for each of n letters, `stride` apart. */
INLINE void fill_prior_rows(const hmmc_priors *priors, int64_t letter, int64_t n, uint32_t *rows, int stride)
{
    for (int64_t i = 0, stretch = stretch_at(priors, letter); i < n; i++) {
        while (stretch + 1 < priors->n_stretches && priors->starts[stretch + 1] <= letter + i) stretch++;
        rows[i * stride] = priors->rows[stretch];
    }
}

/* The place of a window of `width` codes among the windows that are not plain. */
INLINE uint32_t special_window(const hmmc_windows *windows, const code *codes, int width)
{
    uint64_t key = 0;
    for (int i = 0; i < width; i++) key = key * N_CODES + codes[i];
    int64_t low = 0, high = windows->n_keys;
    while (high - low > 1) {
        int64_t middle = (low + high) / 2;
        *(windows->keys[middle] <= key ? &low : &high) = middle;
    }
    return low;
}
