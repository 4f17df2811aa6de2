/* Generating records. This file is the same for every model. */
#include <stdint.h>

#include "include/generate/api.h"

/* The first of n choices whose running total exceeds the draw's share of the whole. */
static int64_t choose(const double *running, int64_t n, double draw)
{
    double limit = draw * running[n - 1];
    int64_t low = 0, high = n - 1;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (running[middle] > limit)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

int64_t hmmc_draw_states(const hmmc_chain *chain, int64_t state, const double *draws, int64_t n_draws, int32_t *states)
{
    for (int64_t i = 0; i < n_draws; i++) {
        int64_t first = chain->first[state + 1];
        state = chain->targets[first + choose(chain->running + first, chain->first[state + 2] - first, draws[i])];
        if (state < 0) return i;
        states[i] = (int32_t)state;
    }
    return n_draws;
}

static int64_t power(int64_t base, int64_t exponent)
{
    int64_t result = 1;
    while (exponent-- > 0) result *= base;
    return result;
}

void hmmc_draw_letters(const hmmc_reader *readers, const double *running, int64_t n_letters, const int32_t *states,
                       int64_t n_states, const double *draws, uint16_t *x, uint16_t *y)
{
    for (int64_t i = 0, n_x = 0, n_y = 0; i < n_states; i++) {
        hmmc_reader reader = readers[states[i]];
        if (reader.x + reader.y == 0) continue;
        /* Where the context reaches before the record, every context is as likely. */
        int64_t known = reader.order < n_x ? reader.order : n_x;
        int64_t context = (int64_t)(draws[2 * i] * (double)power(n_letters, reader.order - known));
        for (int64_t k = n_x - known; k < n_x; k++) context = context * n_letters + x[k];

        int64_t n_words = power(n_letters, reader.x + reader.y);
        int64_t word = choose(running + reader.first + context * n_words, n_words, draws[2 * i + 1]);
        for (int64_t k = reader.y - 1; k >= 0; k--, word /= n_letters) y[n_y + k] = (uint16_t)(word % n_letters);
        for (int64_t k = reader.x - 1; k >= 0; k--, word /= n_letters) x[n_x + k] = (uint16_t)(word % n_letters);
        n_x += reader.x;
        n_y += reader.y;
    }
}
