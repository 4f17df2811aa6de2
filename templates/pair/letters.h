/* From letters to the numbers of words, and to the weights of labels and priors. */
#pragma once

#include "../common/search.h"
#include "scan.h"

INLINE int64_t stride_on(const scan *s, int side) { return side < 2 ? s->stride : LANES; }

/* Whether a window has the cell's weights. */
INLINE bool is_laid_out(int cell) { return UNROLLED && lag_side[cell_lag[cell]] >= 0; }

/* The number of words that a lag can read on the sides from this one on. */
INLINE int64_t words_from(const hmmc_job *job, int lag, int first)
{
    int64_t n = 1;
    EACH_SIDE(side) if (side >= first) n *= job->n_words[letters_in(lag, side)];
    return n;
}

INLINE int64_t n_plain_words(const hmmc_job *job, int size)
{
    return job->n_words[size] - (job->first_key[size + 1] - job->first_key[size]);
}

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
    return n_plain_words(job, size) + special_window(&special, codes, size);
}

/* The weight that labels and priors give a cell, for its letters on one side. */
INLINE double prior_of(const hmmc_job *job, int cell, int side, const uint32_t *rows)
{
    const int32_t *classes = letter_class + first_letter[cell];
    for (int other = 0; other < side; other++) classes += letters_in(cell_lag[cell], other);
    double product = UNIT_WEIGHT;
    for (int k = 0; k < letters_in(cell_lag[cell], side); k++) {
        double weight = job->priors.weights[(size_t)rows[k] * N_CLASSES + classes[k]];
        product = WEIGHT_TIMES(product, weight);
    }
    return product;
}

/* Fill in one lane's words that end after `ends.first` to `ends.last` letters. */
INLINE void load_lane(scan *s, int side, int lane, range ends)
{
    const hmmc_job *job = s->job;
    const hmmc_sequence *sequence = &pair_in(s, lane)->sequences[side];
    const window *w = &s->sides[side];
    ends = overlap(ends, (range){0, sequence->length});
    int64_t first = most(ends.first - REACH, 0), n = ends.last - first, offset = sequence->start + first;
    if (n <= 0 || !n_sites(ends)) return;
    if (!read_store(job->letters, offset * sizeof(code), s->codes, n * sizeof(code))) {
        s->status = HMMC_IO_ERROR;
        return;
    }
    int64_t origin = lane - w->held.first * stride_on(s, side), forward = side == 1 ? -s->stride : stride_on(s, side);
    EACH_LAG(lag) {
        int size = letters_in(lag, side);
        uint64_t unit = words_from(job, lag, side + 1);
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

/* Add what s->seen has for one side to the job's counts, and leave it zero. */
OUTLINE void hand_over_seen(scan *s, int side)
{
    window *w = &s->sides[side];
    for (int cell = 0; w->has_seen && cell < N_READING; cell++) {
        if (lag_side[cell_lag[cell]] != side) continue;
        double *counts = s->job->counts + s->job->table_starts[cell_table[cell]], *seen = s->seen + cell * s->window_pitch;
        const word_place *words = w->words + cell_lag[cell] * s->window_pitch;
        for (int64_t at = 0; at < n_sites(w->held) * stride_on(s, side); at++)
            if (seen[at] > 0) counts[words[at]] += seen[at], seen[at] = 0;
    }
    w->has_seen = false;
}

/* Counts are handed over whenever a window moves. With windows of their own, they are added in
 * the same order however threads and checkpoints divide the filling. */
INLINE bool counts_apart(const scan *s) { return UNROLLED && s->stride == 1 && s->job->block && !s->job->n_paths; }

INLINE void exchange_windows(scan *s)
{
    for (int side = 0; side < N_SIDES && counts_apart(s); side++) {
        window other = s->set_aside[side];
        s->set_aside[side] = s->sides[side], s->sides[side] = other;
    }
}

INLINE void load_window(scan *s, int side, range wanted)
{
    hand_over_seen(s, side);
    window *w = &s->sides[side];
    int64_t longest = s->corner.of[side];
    range whole = side == 1 ? (range){-longest, LANES} : (range){0, longest + LANES};
    w->held = hull(wanted, overlap(whole, (range){wanted.first - MARGIN, wanted.last + MARGIN}));
    int64_t size = n_sites(w->held) * stride_on(s, side);
    for (int lag = 0; lag < N_LAGS; lag++) memset(w->words + lag * s->window_pitch, 0, size * sizeof(word_place));
    for (int cell = 0; w->priors && cell < N_READING; cell++)
        memset(w->priors + cell * s->window_pitch, 0, size * sizeof(double));
    for (int lane = 0; lane < (s->stride > 1 ? s->n_pairs : stride_on(s, side)); lane++)
        load_lane(s, side, lane, side == 1 ? opposite(w->held, 0) : w->held);
    for (int cell = 0; cell < N_READING; cell++) {
        if (!is_laid_out(cell) || lag_side[cell_lag[cell]] != side) continue;
        const double *table = s->job->weights + s->job->table_starts[cell_table[cell]];
        const word_place *words = w->words + cell_lag[cell] * s->window_pitch;
        double *emitted = w->emitted + cell * s->window_pitch;
        for (int64_t at = 0; at < size; at++) emitted[at] = table[words[at]];
    }
}

INLINE range wanted_for(const scan *s, const box *sites, int side)
{
    range wanted = side == 1 ? opposite(sites->of[1], 0) : sites->of[side];
    return (range){wanted.first, wanted.last + (side < 2 ? s->step - 1 : 0)};
}

INLINE bool lacks(const scan *s, const box *sites, int side)
{
    range wanted = wanted_for(s, sites, side), held = s->sides[side].held;
    return wanted.first < held.first || wanted.last > held.last;
}

OUTLINE void load_windows(scan *s, box sites)
{
    EACH_SIDE(side) if (lacks(s, &sites, side)) load_window(s, side, wanted_for(s, &sites, side));
}

/* Make sure that the windows hold what these sites need. */
INLINE void hold_letters(scan *s, const box *sites)
{
    bool any_lacks = false;
    EACH_SIDE(side) any_lacks |= lacks(s, sites, side);
    if (any_lacks) load_windows(s, *sites);
}

INLINE int64_t place_in_window(const scan *s, int side, point site)
{
    return ((side == 1 ? -site.of[1] : site.of[side]) - s->sides[side].held.first) * stride_on(s, side);
}
