/* The one way by which steps get their emissions, and give back statistics.
 *
 * A *table* is one emission, which several cells may share. At each step it has a weight in each
 * lane. Going back, the steps tell how likely it was used there, and this file adds that to whatever
 * sums the emission needs. The schedules only add those sums up in proportion, so they need not be
 * counts, nor as many as the weights. emissions/seam.py is the runtime's side.
 */
#pragma once

#include "live_rows.h"
#include "varying.h"

/* Whether steps look their weights up by row, or find them computed for the block. */
INLINE bool looks_up(const scan *s) { return !N_COLUMNS || s->emissions.tabled; }

/* Weights */

static void take_emissions(scan *s, arena *space)
{
    emission_state *e = &s->emissions;
    int64_t block = s->job->block;
    e->rows = TAKE(space, lane_rows, block + CODES_PER_WORD);
    e->letters = TAKE(space, code, LANES * letters_pitch(block));
#if N_COLUMNS
    take_columns(s, space);
    take_varying(s, space);
#endif
    if (AVX512 && !N_COLUMNS && s->job->n_rows <= 16) e->words.permutable = TAKE(space, vec, 2 * N_TABLES);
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
#if N_COLUMNS
    prepare_columns(s);
    prepare_varying(s);
#endif
}

static void fill_letters(scan *s, int64_t from, int64_t to)
{
    EACH_LANE(lane) read_letters(s, lane, from, to);
    number_windows(s, rows_at(s, from), to - from);
    if (LIVE && from < to) choose_live_steps(s, from, to);
    for (int lane = 0; WINDOW > 1 && lane < s->n_lanes; lane++)
        renumber_special_windows(s, lane, rows_at(s, from), to - from, steps_of(s, lane, from, to));
}

/* Read the positions of steps [from, to), which lie within the block. */
static void fill_emissions(scan *s, int64_t from, int64_t to)
{
    if (READS_LETTERS) fill_letters(s, from, to);
#if N_COLUMNS
    fill_columns(s, from, to);
    fill_varying(s, from, to);
#endif
}

/* The logarithm of what was taken out of all weights of the steps [from, to). */
INLINE vec log_taken_out(const scan *s, int64_t from, int64_t to)
{
    vec total = {0};
    for (int64_t t = from; N_COLUMNS && t < to; t++) total += s->emissions.tops[t - s->base];
    return total;
}

/* Move `kept` steps from `base` on to the front of the block. */
static void slide_emissions(scan *s, int64_t base, int64_t kept)
{
    if (LIVE) memmove(s->emissions.live_steps, is_live(s, base), kept * sizeof(bool));
    memmove(s->emissions.rows, rows_at(s, base), kept * sizeof(lane_rows));
#if N_COLUMNS
    slide_columns(s, base, kept);
    slide_varying(s, base, kept);
#endif
}

/* Fill emit[table] for step t. It has room for N_LOOKED_UP. */
INLINE void look_up(const scan *s, int64_t t, vec *emit)
{
    if (looks_up(s))
        look_up_in(s->emissions.words, word_shape(), rows_at(s, t), emit);
    else
        EACH_TABLE(table) emit[table] = s->emissions.weights[(t - s->base) * N_TABLES + table];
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
    return (void)step, emitting(value, s->emit[table]);
}

/* Statistics */

#define N_ALL_SUMS (N_SUMS + N_VARYING_SUMS)

/* A count for each weight of letters, then the sums of the families and of the edges that vary. */
INLINE int64_t n_statistics(const hmmc_job *job) { return job->n_rows * ROW_SIZE + N_ALL_SUMS; }

/* Unless `by_lane`, the lanes may share their sums. */
static statistics take_statistics(const scan *s, arena *space, bool by_lane)
{
    int64_t n_rows = s->emissions.tabled ? s->job->columns.n_distinct + LANES : s->job->n_rows;
    statistics sums = {.words = take_row_counts(space, n_rows * ROW_SIZE, by_lane)};
    sums.families = TAKE(space, vec, N_ALL_SUMS);
    if (LIVE) sums.live = take_row_counts(space, N_LIVE_ROWS * LIVE_ROW_SIZE, by_lane);
    return sums;
}

static void clear_statistics(statistics sums)
{
    memset(sums.words.rows, 0, sums.words.size * sizeof(double));
    if (N_ALL_SUMS) memset(sums.families, 0, N_ALL_SUMS * sizeof(vec));
    if (LIVE) memset(sums.live.rows, 0, sums.live.size * sizeof(double));
}

INLINE vec *uses_of(const scan *s, int64_t t, int table) { return s->emissions.uses + (t - s->base) * N_TABLES + table; }

/* Each table was used at step t with the probability seen[table]. */
INLINE void count_emitted(const scan *s, int64_t t, const vec *seen, statistics sums)
{
    if (READS_LETTERS || looks_up(s)) count_rows_in(sums.words, word_shape(), rows_at(s, t), seen);
    if (!looks_up(s)) EACH_TABLE(table) *uses_of(s, t, table) += seen[table];
}

#define COUNTED_AT_ONCE run_of(word_shape())

/* The same for that many tables from `first` on, of which seen[0] is the first. */
INLINE void count_some_emitted(const scan *s, int64_t t, int first, const vec *seen, statistics sums)
{
    if (READS_LETTERS || looks_up(s)) count_run(sums.words, word_shape(), rows_at(s, t), first, seen);
    for (int i = 0; !looks_up(s) && i < COUNTED_AT_ONCE && first + i < N_TABLES; i++) *uses_of(s, t, first + i) += seen[i];
}

/* The same for one table in one lane. */
INLINE void count_one_emitted(const scan *s, int64_t t, int lane, int table, double seen, statistics sums)
{
    if (READS_LETTERS || looks_up(s)) *count_at(sums.words, word_shape(), rows_at(s, t), lane, table) += seen;
    if (!looks_up(s)) (*uses_of(s, t, table))[lane] += seen;
}

/* Call this once the walks have gone back through the steps [from, to). */
INLINE void sum_steps(const scan *s, int64_t from, int64_t to, tally *counts)
{
#if N_COLUMNS
    vec *sums = counts->emitted.families;
    if (!looks_up(s)) sum_rows(values_at(s, from), to - from, s->job->family_constants, uses_at(s, from), sums);
    sum_varying(s, from, to, counts->edges, sums + N_SUMS);
#endif
    (void)s, (void)from, (void)to, (void)counts;
}

/* Call this once, before asking for a statistic. */
static void finish_statistics(const scan *s, tally *counts)
{
#if N_COLUMNS
    if (looks_up(s)) sum_tabled_rows(s, counts->emitted);
#endif
    (void)s;
    hand_over_live_counts(counts);
}

INLINE vec statistic(const scan *s, statistics sums, int64_t i)
{
    int64_t n_words = s->job->n_rows * ROW_SIZE;
    if (N_ALL_SUMS && i >= n_words) return sums.families[i - n_words];
    return READS_LETTERS ? row_count(sums.words, i) : splat(0);
}
