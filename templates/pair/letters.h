/* From letters to the numbers of words, and to the weights of labels and priors. */
#pragma once

#include "../common/search.h"
#include "scan.h"

INLINE int letters_in(int lag, int side) { return side ? lag_y[lag] : lag_x[lag]; }

INLINE uint64_t word_number(const hmmc_job *job, const code *codes, int size)
{
    uint64_t number = 0;
    bool plain = true;
    for (int k = 0; k < size; k++) {
        number = number * N_LETTERS + codes[k];
        plain &= codes[k] < N_LETTERS;
    }
    if (plain) return number;
    hmmc_windows special = {job->first_key[size + 1] - job->first_key[size], job->keys + job->first_key[size]};
    return job->n_words[size] - special.n_keys + special_window(&special, codes, size);
}

/* The weight that labels and priors give a cell, for its letters on one side. */
INLINE double prior_of(const hmmc_job *job, int cell, int side, const uint32_t *rows)
{
    const int32_t *classes = letter_class + first_letter[cell] + (side ? lag_x[cell_lag[cell]] : 0);
    double product = UNIT_WEIGHT;
    for (int k = 0; k < letters_in(cell_lag[cell], side); k++) {
        double weight = job->priors.weights[(size_t)rows[k] * N_CLASSES + classes[k]];
        product = WEIGHT_TIMES(product, weight);
    }
    return product;
}

/* Fill in one pair's words that end after `ends.first` to `ends.last` letters. */
static void load_pair(scan *s, int side, int lane, range ends)
{
    const hmmc_job *job = s->job;
    const hmmc_pair *pair = &s->pairs[lane];
    const window *w = &s->sides[side];
    ends = overlap(ends, (range){0, side ? pair->m : pair->n});
    int64_t first = most(ends.first - REACH, 0), n = ends.last - first, offset = (side ? pair->y : pair->x) + first;
    if (n <= 0 || !n_sites(ends)) return;
    if (!read_store(job->letters, offset * sizeof(code), s->codes, n * sizeof(code))) {
        s->status = HMMC_IO_ERROR;
        return;
    }
    int64_t origin = lane - w->held.first * s->stride, forward = side ? -s->stride : s->stride;
    EACH_LAG(lag) {
        int size = letters_in(lag, side);
        uint64_t unit = side ? 1 : job->n_words[lag_y[lag]];
        for (int64_t end = most(ends.first, size); size && end <= ends.last; end++)
            w->words[lag * s->window_pitch + origin + end * forward] =
                unit * word_number(job, s->codes + end - size - first, size);
    }
    if (w->priors) fill_prior_rows(&job->priors, offset, n, s->prior_rows, 1);
    for (int cell = 0; w->priors && cell < N_READING; cell++) {
        int size = letters_in(cell_lag[cell], side);
        for (int64_t end = most(ends.first, size); size && end <= ends.last; end++)
            w->priors[cell * s->window_pitch + origin + end * forward] =
                prior_of(job, cell, side, s->prior_rows + end - size - first);
    }
}

OUTLINE void load_window(scan *s, int side, range wanted)
{
    window *w = &s->sides[side];
    int64_t longest = 0;
    for (int lane = 0; lane < s->n_pairs; lane++) longest = most(longest, side ? s->pairs[lane].m : s->pairs[lane].n);
    range whole = side ? (range){-longest, LANES} : (range){0, longest + LANES};
    w->held = hull(wanted, overlap(whole, (range){wanted.first - MARGIN, wanted.last + MARGIN}));
    int64_t size = n_sites(w->held) * s->stride;
    for (int lag = 0; lag < N_LAGS; lag++) memset(w->words + lag * s->window_pitch, 0, size * sizeof(word_place));
    for (int cell = 0; w->priors && cell < N_READING; cell++)
        memset(w->priors + cell * s->window_pitch, 0, size * sizeof(double));
    for (int lane = 0; lane < s->n_pairs; lane++)
        load_pair(s, side, lane, side ? (range){-w->held.last, -w->held.first} : w->held);
}

/* Make sure that the window holds what these sites need, and return the place of the first. */
INLINE int64_t place_in_window(scan *s, int side, int64_t d, range sites)
{
    int64_t shift = side ? d : 0;
    range wanted = {sites.first - shift, sites.last - shift + s->step - 1};
    if (wanted.first < s->sides[side].held.first || wanted.last > s->sides[side].held.last)
        load_window(s, side, wanted);
    return (wanted.first - s->sides[side].held.first) * s->stride;
}
