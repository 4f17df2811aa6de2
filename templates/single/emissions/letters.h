/* From letters to rows: a position's row of weights is the number of the window that ends there. */
#pragma once

#include "../../common/search.h"
#include "../scan.h"

#define ANY_LETTER (N_CODES - 1) /* stands for whatever comes before a record */
#define CODES_PER_WORD (4 / (int)sizeof(code))

#define CODES_PER_VECTOR (2 * LANES * CODES_PER_WORD)

INLINE lane_rows *rows_at(const scan *s, int64_t t) { return s->emissions.rows + (t - s->base); }
INLINE int64_t letters_pitch(int64_t block) { return round_up(block + SPAN, 8) + CODES_PER_VECTOR; }
INLINE code *letters_of(const scan *s, int lane) { return s->emissions.letters + lane * letters_pitch(s->job->block); }

/* Copy the letters of steps [from, to), after the SPAN - 1 before them; pad with letter 0. */
static void read_letters(scan *s, int lane, int64_t from, int64_t to)
{
    code *codes = letters_of(s, lane);
    int64_t steps = steps_of(s, lane, from, to), filled = 0;
    /* A piece that ends at `from` still needs its last letter, which orders that column's live cells. */
    if (steps || (LIVE && from > 0 && s->lengths[lane] == from)) {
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
