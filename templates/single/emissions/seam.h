/* The one way by which steps get their emissions, and give back statistics.
 *
 * A *table* is one emission, which several cells may share. At each step it has a weight in each
 * lane. Going back, the steps tell how likely it was used there, and this file adds that to whatever
 * sums the emission needs. The schedules only add those sums up in proportion, so they need not be
 * counts, nor as many as the weights. emissions/seam.py is the runtime's side.
 */
#pragma once

#include "live_rows.h"

INLINE table_shape word_shape(void) { return (table_shape){N_TABLES, ROW_SIZE, UNROLL_CELLS}; }

/* Weights */

static void take_emissions(scan *s, arena *space)
{
    emission_state *e = &s->emissions;
    int64_t block = s->job->block;
    e->rows = TAKE(space, lane_rows, block + CODES_PER_WORD);
    e->letters = TAKE(space, code, LANES * letters_pitch(block));
    if (AVX512 && s->job->n_rows <= 16) e->words.permutable = TAKE(space, vec, 2 * N_TABLES);
    if (!LIVE) return;
    e->live_steps = TAKE(space, bool, block + 1);
    e->live_weights = TAKE(space, double, N_LIVE_ROWS * LIVE_ROW_SIZE + LANES);
    if (AVX512 && N_LIVE_ROWS <= 16) e->live_moves.permutable = TAKE(space, vec, 2 * N_LIVE * N_LIVE);
}

static void prepare_emissions(scan *s)
{
    s->emissions.words.rows = s->weights + N_CONSTANTS;
    prepare_permutable(&s->emissions.words, word_shape(), s->job->n_rows);
    prepare_live(s);
}

/* Read the positions of steps [from, to), which lie within the block. */
static void fill_emissions(scan *s, int64_t from, int64_t to)
{
    EACH_LANE(lane) read_letters(s, lane, from, to);
    number_windows(s, rows_at(s, from), to - from);
    if (LIVE && from < to) choose_live_steps(s, from, to);
    for (int lane = 0; WINDOW > 1 && lane < s->n_lanes; lane++)
        renumber_special_windows(s, lane, rows_at(s, from), to - from, steps_of(s, lane, from, to));
}

/* Move `kept` steps from `base` on to the front of the block. */
static void slide_emissions(scan *s, int64_t base, int64_t kept)
{
    if (LIVE) memmove(s->emissions.live_steps, is_live(s, base), kept * sizeof(bool));
    memmove(s->emissions.rows, rows_at(s, base), kept * sizeof(lane_rows));
}

/* Fill emit[table] for step t. It has room for N_LOOKED_UP. */
INLINE void look_up(const scan *s, int64_t t, vec *emit)
{
    look_up_in(s->emissions.words, word_shape(), rows_at(s, t), emit);
}

/* A step's emissions: in s->emit or, if the tables are tiny, to be looked up as they are needed.
 * That keeps a big model's step within the cache. */
typedef struct {
    bool on_demand;
    uvec rows;
} emissions;

INLINE emissions emissions_at(const scan *s, int64_t t)
{
    bool on_demand = s->emissions.words.permutable && s->job->n_rows <= LANES;
    if (!on_demand) look_up(s, t, s->emit);
    return (emissions){on_demand, __builtin_convertvector(*rows_at(s, t), uvec)};
}

INLINE num emitted(const scan *s, emissions step, int cell, num value)
{
    int table = OWN_TABLES ? cell : cell_table[cell];
    if (table < 0) return tidy(value);
#if AVX512
    if (step.on_demand) return weighed(value, _mm512_permutexvar_pd((__m512i)step.rows, s->emissions.words.permutable[table]));
#endif
    return (void)step, weighed(value, s->emit[table]);
}

/* Statistics */

INLINE int64_t n_statistics(const hmmc_job *job) { return job->n_rows * ROW_SIZE; }

/* Unless `by_lane`, the lanes may share their sums. */
static statistics take_statistics(const scan *s, arena *space, bool by_lane)
{
    statistics sums = {.words = take_row_counts(space, s->job->n_rows * ROW_SIZE, by_lane)};
    if (LIVE) sums.live = take_row_counts(space, N_LIVE_ROWS * LIVE_ROW_SIZE, by_lane);
    return sums;
}

static void clear_statistics(statistics sums)
{
    memset(sums.words.rows, 0, sums.words.size * sizeof(double));
    if (LIVE) memset(sums.live.rows, 0, sums.live.size * sizeof(double));
}

/* Each table was used at step t with the probability seen[table]. */
INLINE void count_emitted(const scan *s, int64_t t, const vec *seen, statistics sums)
{
    count_rows_in(sums.words, word_shape(), rows_at(s, t), seen);
}

#define COUNTED_AT_ONCE run_of(word_shape())

/* The same for that many tables from `first` on, of which seen[0] is the first. */
INLINE void count_some_emitted(const scan *s, int64_t t, int first, const vec *seen, statistics sums)
{
    count_run(sums.words, word_shape(), rows_at(s, t), first, seen);
}

/* The same for one table in one lane. */
INLINE void count_one_emitted(const scan *s, int64_t t, int lane, int table, double seen, statistics sums)
{
    *count_at(sums.words, word_shape(), rows_at(s, t), lane, table) += seen;
}

/* Call this after a walk, before asking for a statistic. */
static void finish_statistics(tally *counts) { hand_over_live_counts(counts); }

INLINE vec statistic(const scan *s, statistics sums, int64_t i) { return (void)s, row_count(sums.words, i); }
