/* From letters to rows: a position's row of weights is the number of the window that ends there. */
#pragma once

#include "../common/search.h"
#include "scan.h"

#define ANY_LETTER (N_CODES - 1) /* stands for whatever comes before a record */
#define CODES_PER_WORD (4 / (int)sizeof(code))

#define CODES_PER_VECTOR (2 * LANES * CODES_PER_WORD)
#define SHORTEST_LIVE_SWEEP 4 /* a shorter one costs more than it saves */

INLINE int64_t letters_pitch(int64_t block) { return round_up(block + SPAN, 8) + CODES_PER_VECTOR; }
INLINE code *letters_of(const scan *s, int lane) { return s->letters + lane * letters_pitch(s->job->block); }

/* How many of the steps [from, to) the lane takes. */
INLINE int64_t steps_of(const scan *s, int lane, int64_t from, int64_t to)
{
    return most(0, least(to, (int64_t)s->lengths[lane]) - from);
}

/* Copy the letters of steps [from, to), after the SPAN - 1 before them; pad with letter 0. */
static void read_letters(scan *s, int lane, int64_t from, int64_t to)
{
    code *codes = letters_of(s, lane);
    int64_t steps = steps_of(s, lane, from, to), filled = 0;
    if (steps) {
        const hmmc_piece *piece = &s->pieces[lane];
        int64_t missing = most(0, SPAN - 1 - piece->position - from);
        int64_t first = piece->offset + from - (SPAN - 1) + missing;
        filled = SPAN - 1 + steps;
        for (int64_t i = 0; i < missing; i++) codes[i] = ANY_LETTER;
        if (!read_store(s->job->letters, first * sizeof(code), codes + missing, (filled - missing) * sizeof(code))) {
            s->status = HMMC_IO_ERROR;
            filled = 0;
        }
    }
    memset(codes + filled, 0, (SPAN - 1 + round_up(to - from, CODES_PER_WORD) - filled) * sizeof(code));
}

/* Number all windows as if they were plain, taking a word of letters from each lane at a time.
 * It writes the rows of whole words. */
static void number_windows(const scan *s, lane_rows *rows, int64_t n)
{
    const code *codes = letters_of(s, 0);
    const int64_t pitch = letters_pitch(s->job->block);
    lane_rows window[SPAN] = {{0}};
    for (int w = 1; w < SPAN; w++) EACH_LANE(lane) window[w][lane] = codes[lane * pitch + w - 1];
    for (int64_t i = 0; i < n; i += CODES_PER_WORD) {
        lane_rows words = {0};
        UNROLL EACH_LANE(lane) {
            uint32_t word;
            memcpy(&word, codes + lane * pitch + SPAN - 1 + i, sizeof word);
            words[lane] = word;
        }
        UNROLL for (int k = 0; k < CODES_PER_WORD; k++) {
            lane_rows row = {0};
            UNROLL for (int w = 1; w < SPAN; w++) window[w - 1] = window[w];
            window[SPAN - 1] = words >> (int)(8 * sizeof(code) * k) & (code)-1;
            UNROLL for (int w = 0; w < SPAN; w++) row = row * N_LETTERS + window[w];
            rows[i + k] = row;
        }
    }
}

/* The first of codes[i .. end) that is not a plain letter, or else `end`. */
INLINE int64_t next_special(const code *codes, int64_t i, int64_t end)
{
    typedef code run_of_codes __attribute__((vector_size(sizeof(vec))));
    while (i + CODES_PER_VECTOR <= end && !any((uvec)((run_of_codes)load(codes + i) >= N_LETTERS)))
        i += CODES_PER_VECTOR;
    while (i < end && codes[i] < N_LETTERS) i++;
    return i;
}

/* How many of a lane's codes may be other than plain letters. */
INLINE int64_t n_doubtful(const scan *s, int64_t steps) { return SPAN - 1 + (s->job->ambiguous ? steps : 0); }

/* Correct the rows of one lane's windows that are not plain. */
static void renumber_special_windows(const scan *s, int lane, lane_rows *rows, int64_t n, int64_t steps)
{
    const code *codes = letters_of(s, lane);
    int64_t end = n_doubtful(s, steps), done = 0;
    for (int64_t i = 0; (i = next_special(codes, i, end)) < end; i++)
        for (int64_t t = most(done, i - (WINDOW - 1)); t <= i && t < n; done = ++t)
            rows[t][lane] = t < steps ? N_PLAIN_ROWS + special_window(&s->job->windows, codes + t, WINDOW) : 0;
}

/* The first of flags[i .. end) that differs from flags[i], or else `end`. */
INLINE int64_t end_of_run(const bool *flags, int64_t i, int64_t end)
{
    const bool *other = memchr(flags + i, !flags[i], end - i);
    return other ? other - flags : end;
}

/* A step is live if all lanes have plain letters on both sides of it. The others need the row of
 * their own letter alone. */
static void choose_live_steps(const scan *s, int64_t from, int64_t to)
{
    bool *live = is_live(s, from);
    int64_t n = to - from;
    memset(live, s->uses_live, n);
    live[0] &= from > 0;
    for (int lane = 0; lane < s->n_lanes; lane++) {
        int64_t end = n_doubtful(s, steps_of(s, lane, from, to));
        for (int64_t i = 0; (i = next_special(letters_of(s, lane), i, end)) < end; i++)
            live[most(i - 1, 0)] = live[least(i, n - 1)] = false;
    }
    for (int64_t i = 0, end; i < n; i = end) {
        end = end_of_run(live, i, n);
        if (live[i] && end - i >= SHORTEST_LIVE_SWEEP) continue;
        for (int64_t t = i; t < end; t++) {
            live[t] = false;
            EACH_LANE(lane) (*rows_at(s, from + t))[lane] = letters_of(s, lane)[t + 1];
        }
    }
}

/* The step at which a lane leaves a stretch of priors, or else `to`. */
INLINE int64_t end_of_prior(const scan *s, int lane, int64_t stretch, int64_t to)
{
    const hmmc_priors *priors = &s->job->priors;
    if (stretch + 1 == priors->n_stretches) return to;
    int64_t end = priors->starts[stretch + 1] - s->pieces[lane].offset;
    return end < s->pieces[lane].length ? least(end, to) : to;
}

/* The rows of priors stay the same until some lane comes to its next stretch of them. */
static void fill_prior_steps(const scan *s, int64_t from, int64_t to)
{
    const hmmc_priors *priors = &s->job->priors;
    int64_t stretches[LANES] = {0}, ends[LANES];
    lane_rows rows = {0}, lanes = {0}, *into = s->prior_rows + (from - s->base);
    EACH_LANE(lane) lanes[lane] = lane, ends[lane] = to;
    for (int lane = 0; lane < s->n_lanes; lane++) {
        stretches[lane] = stretch_at(priors, s->pieces[lane].offset + from);
        rows[lane] = priors->rows[stretches[lane]];
        ends[lane] = end_of_prior(s, lane, stretches[lane], to);
    }
    for (int64_t t = from;;) {
        int64_t first = INT64_MAX; /* the end and its lane in one number, so that no branch is needed */
        UNROLL EACH_LANE(lane) first = least(first, ends[lane] * LANES + lane);
        for (int64_t stop = first / LANES; t < stop; t++) *into++ = rows;
        if (t == to) return;
        uint32_t lane = first % LANES;
        rows ^= (rows ^ (uint32_t)priors->rows[++stretches[lane]]) & (lane_rows)(lanes == lane);
        ends[lane] = end_of_prior(s, lane, stretches[lane], to);
    }
}

OUTLINE void fill_rows(scan *s, int64_t from, int64_t to)
{
    EACH_LANE(lane) read_letters(s, lane, from, to);
    number_windows(s, rows_at(s, from), to - from);
    if (LIVE && from < to) choose_live_steps(s, from, to);
    for (int lane = 0; WINDOW > 1 && lane < s->n_lanes; lane++)
        renumber_special_windows(s, lane, rows_at(s, from), to - from, steps_of(s, lane, from, to));
    if (s->prior_rows) fill_prior_steps(s, from, to);
}
