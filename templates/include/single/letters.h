/* From letters to rows: a position's row of weights is the number of the window that ends there. */
#pragma once

#include "../common/search.h"
#include "scan.h"

#define ANY_LETTER (N_CODES - 1) /* stands for whatever comes before a record */
#define CODES_PER_WORD (8 / (int)sizeof(code))

INLINE code *letters_of(const scan *s, int lane) { return s->letters + lane * round_up(s->job->block + WINDOW, 8); }

/* How many of the steps [from, to) the lane takes. */
INLINE int64_t steps_of(const scan *s, int lane, int64_t from, int64_t to)
{
    return most(0, least(to, (int64_t)s->lengths[lane]) - from);
}

/* Copy the letters of steps [from, to), after the WINDOW - 1 before them; pad with letter 0. */
static void read_letters(scan *s, int lane, int64_t from, int64_t to)
{
    code *codes = letters_of(s, lane);
    int64_t steps = steps_of(s, lane, from, to), filled = 0;
    if (steps) {
        const hmmc_piece *piece = &s->pieces[lane];
        int64_t missing = most(0, WINDOW - 1 - piece->position - from);
        int64_t first = piece->offset + from - (WINDOW - 1) + missing;
        filled = WINDOW - 1 + steps;
        for (int64_t i = 0; i < missing; i++) codes[i] = ANY_LETTER;
        if (!read_store(s->job->letters, first * sizeof(code), codes + missing, (filled - missing) * sizeof(code))) {
            s->status = HMMC_IO_ERROR;
            filled = 0;
        }
    }
    memset(codes + filled, 0, (round_up(WINDOW - 1 + to - from, 8) - filled) * sizeof(code));
}

/* Number all windows as if they were plain, taking a word of letters from each lane at a time. */
static void number_windows(const scan *s, lane_rows *rows, int64_t n)
{
    uvec window[WINDOW] = {{0}};
    for (int64_t i = 0; i < WINDOW - 1 + n; i += CODES_PER_WORD) {
        uvec words = {0};
        UNROLL EACH_LANE(lane) {
            uint64_t word;
            memcpy(&word, letters_of(s, lane) + i, sizeof word);
            words[lane] = word;
        }
        UNROLL for (int k = 0; k < CODES_PER_WORD; k++) {
            uvec row = {0};
            UNROLL for (int w = 1; w < WINDOW; w++) window[w - 1] = window[w];
            window[WINDOW - 1] = words >> 8 * sizeof(code) * k & (code)-1;
            UNROLL for (int w = 0; w < WINDOW; w++) row = row * N_LETTERS + window[w];
            uint64_t step = i + k - (WINDOW - 1);
            if (step < (uint64_t)n) rows[step] = __builtin_convertvector(row, lane_rows);
        }
    }
}

/* Correct the rows of one lane's windows that are not plain. */
static void renumber_special_windows(const scan *s, int lane, lane_rows *rows, int64_t n, int64_t steps)
{
    const code *codes = letters_of(s, lane);
    int64_t end = WINDOW - 1 + (s->job->ambiguous ? steps : 0), done = 0;
    for (int64_t i = 0; i < end; i++) {
        if (codes[i] < N_LETTERS) continue;
        for (int64_t t = most(done, i - (WINDOW - 1)); t <= i && t < n; done = ++t)
            rows[t][lane] = t < steps ? N_PLAIN_ROWS + special_window(&s->job->windows, codes + t, WINDOW) : 0;
    }
}

OUTLINE void fill_rows(scan *s, int64_t from, int64_t to)
{
    EACH_LANE(lane) read_letters(s, lane, from, to);
    number_windows(s, rows_at(s, from), to - from);
    lane_rows *prior_rows = s->prior_rows ? s->prior_rows + (from - s->base) : NULL;
    if (prior_rows) memset(prior_rows, 0, (to - from) * sizeof *prior_rows);
    for (int lane = 0; lane < s->n_lanes; lane++) {
        int64_t steps = steps_of(s, lane, from, to);
        if (WINDOW > 1) renumber_special_windows(s, lane, rows_at(s, from), to - from, steps);
        if (prior_rows)
            fill_prior_rows(&s->job->priors, s->pieces[lane].offset + from, steps,
                            (uint32_t *)prior_rows + lane, LANES);
    }
}
