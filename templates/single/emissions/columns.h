/* The emissions of a model that reads numbers.
 *
 * A block's weights are computed first, a vector of positions at a time, and its sums last. But if
 * the data have few distinct rows, they are *tabled*: each row is weighed once, looked up like a
 * word, and added to the sums once, with the count that it has gathered.
 */
#pragma once

#include "../../common/range.h"
#include "densities.h"
#include "letters.h"
#include "tables.h"

#if N_COLUMNS

/* Add each family's log-density of a row to its table's; and add the row to each family's sums. */
WRITTEN_OUT void add_log_densities(const vec *row, const double *constants, vec *logs);
WRITTEN_OUT void add_sums(const vec *row, const double *constants, const vec *seen, vec *sums);

/* The stream schedule carries sums lane by lane, which a row's one count cannot give. */
INLINE bool can_table(const hmmc_job *job)
{
    return job->columns.n_distinct && !READS_LETTERS && !N_VARYING && job->schedule != HMMC_STREAM;
}

/* The distinct rows, one that is all missing, and padding. */
INLINE int64_t n_tabled(const hmmc_job *job) { return round_up(job->columns.n_distinct + 1, LANES); }

INLINE vec *values_at(const scan *s, int64_t t) { return s->emissions.values + (t - s->base) * N_COLUMNS; }
INLINE vec *weights_at(const scan *s, int64_t t) { return s->emissions.weights + (t - s->base) * N_TABLES; }
INLINE vec *uses_at(const scan *s, int64_t t) { return s->emissions.uses + (t - s->base) * N_TABLES; }
INLINE vec *top_at(const scan *s, int64_t t) { return s->emissions.tops + (t - s->base); }

static void take_columns(scan *s, arena *space)
{
    emission_state *e = &s->emissions;
    int64_t block = s->job->block;
    e->tabled = can_table(s->job);
    e->tops = TAKE(space, vec, block);
    e->buffer = TAKE(space, double, block * (e->tabled ? 1 : N_COLUMNS));
    if (e->tabled) {
        e->row_weights = TAKE(space, double, n_tabled(s->job) * ROW_SIZE + LANES);
        e->row_tops = TAKE(space, double, n_tabled(s->job));
        return;
    }
    e->values = TAKE(space, vec, block * N_COLUMNS);
    e->weights = TAKE(space, vec, block * N_TABLES);
    if (s->job->counts) e->uses = TAKE(space, vec, block * N_TABLES);
}

/* A vector of consecutive rows, of which those from n on are all missing. */
INLINE void gather_rows(const double *rows, int64_t first, int64_t n, vec *row)
{
    for (int c = 0; c < N_COLUMNS; c++) EACH_LANE(lane) row[c][lane] = first + lane < n ? rows[(first + lane) * N_COLUMNS + c] : NAN;
}

/* For the uses that are rare, so that the families' code stands only once more. */
OUTLINE void find_log_densities(const double *rows, int64_t first, int64_t n, const double *constants, vec *logs)
{
    vec row[N_COLUMNS];
    gather_rows(rows, first, n, row);
    EACH_TABLE(table) logs[table] = splat(0);
    add_log_densities(row, constants, logs);
}

static void prepare_columns(scan *s)
{
    emission_state *e = &s->emissions;
    const hmmc_job *job = s->job;
    e->allowed_shrinking = allowed_shrinking(s);
    if (e->uses) memset(e->uses, 0, job->block * N_TABLES * sizeof(vec));
    if (!e->tabled) return;
    memset(e->row_weights, 0, (n_tabled(job) * ROW_SIZE + LANES) * sizeof(double));
    for (int64_t first = 0; first < n_tabled(job); first += LANES) {
        find_log_densities(job->columns.distinct, first, job->columns.n_distinct, job->family_constants, s->emit);
        store(e->row_tops + first, take_out_top(s->emit, s->emit));
        e->has_dropped |= weigh_logs(s->emit, N_TABLES);
        for (int table = 0; table < N_TABLES; table++) EACH_LANE(lane) e->row_weights[(first + lane) * ROW_SIZE + table] = s->emit[table][lane];
    }
    e->words.rows = e->row_weights;
}

/* Read a lane's rows, or their numbers, into the buffer. Return how many there are. */
static int64_t read_rows(scan *s, int lane, int64_t from, int64_t to)
{
    const hmmc_columns *columns = &s->job->columns;
    int64_t steps = steps_of(s, lane, from, to), size = columns->n_distinct ? sizeof(uint16_t) : N_COLUMNS * sizeof(double);
    if (!steps || read_store(columns->rows, (s->pieces[lane].offset + from) * size, s->emissions.buffer, steps * size)) return steps;
    s->status = HMMC_IO_ERROR;
    return 0;
}

static void fill_tabled(scan *s, int64_t from, int64_t to)
{
    const uint16_t *numbers = (const uint16_t *)s->emissions.buffer;
    const double *row_tops = s->emissions.row_tops;
    EACH_LANE(lane) {
        uint32_t *rows = (uint32_t *)rows_at(s, from) + lane, missing = s->job->columns.n_distinct;
        double *tops = (double *)top_at(s, from) + lane;
        int64_t i = 0, steps = read_rows(s, lane, from, to);
        for (; i < steps; i++) rows[i * LANES] = numbers[i], tops[i * LANES] = row_tops[numbers[i]];
        for (; i < to - from; i++) rows[i * LANES] = missing, tops[i * LANES] = 0;
    }
}

static void fill_values(scan *s, int64_t from, int64_t to)
{
    const double *buffer = s->emissions.buffer, *distinct = s->job->columns.n_distinct ? s->job->columns.distinct : NULL;
    EACH_LANE(lane) {
        double *values = (double *)values_at(s, from) + lane;
        int64_t i = 0, steps = read_rows(s, lane, from, to);
        for (; distinct && i < steps * N_COLUMNS; i++)
            values[i * LANES] = distinct[((const uint16_t *)buffer)[i / N_COLUMNS] * N_COLUMNS + i % N_COLUMNS];
        for (; i < steps * N_COLUMNS; i++) values[i * LANES] = buffer[i];
        for (; i < (to - from) * N_COLUMNS; i++) values[i * LANES] = NAN;
    }
}

#define WEIGHED_AT_ONCE 32 /* steps; two short loops overlap their work better than one long one */

/* The weights of letters arrive as logarithms, so that the top is that of the whole emission. */
OUTLINE void fill_weights(scan *shared, int64_t from, int64_t to)
{
    const scan copy = *shared, *s = &copy;
    const double *constants = s->job->family_constants;
    for (int64_t first = from, stop; first < to; first = stop) {
        stop = least(to, first + WEIGHED_AT_ONCE);
        for (int64_t t = first; t < stop; t++) {
            vec logs[N_LOOKED_UP];
            EACH_TABLE(table) logs[table] = NOTHING;
            if (READS_LETTERS) look_up_in(s->emissions.words, word_shape(), rows_at(s, t), logs);
            add_log_densities(values_at(s, t), constants, logs);
            *top_at(s, t) = take_out_top(logs, weights_at(s, t));
        }
        shared->emissions.has_dropped |= weigh_logs(weights_at(s, first), (stop - first) * N_TABLES);
    }
}

static void fill_columns(scan *s, int64_t from, int64_t to)
{
    if (s->emissions.tabled) {
        fill_tabled(s, from, to);
        return;
    }
    fill_values(s, from, to);
    fill_weights(s, from, to);
    watch_range(FORWARD_FAULTS); /* logarithms raise flags that mean nothing */
}

static void slide_columns(scan *s, int64_t base, int64_t kept)
{
    memmove(s->emissions.tops, top_at(s, base), kept * sizeof(vec));
    if (s->emissions.tabled) return;
    memmove(s->emissions.values, values_at(s, base), kept * N_COLUMNS * sizeof(vec));
    memmove(s->emissions.weights, weights_at(s, base), kept * N_TABLES * sizeof(vec));
}

/* Add n vectors of rows to the sums, each with its uses of the tables, and clear those. */
OUTLINE void sum_rows(const vec *rows, int64_t n, const double *constants, vec *restrict uses, vec *restrict sums)
{
    for (; n > 0; n--, rows += N_COLUMNS, uses += N_TABLES) {
        add_sums(rows, constants, uses, sums);
        EACH_TABLE(table) uses[table] = splat(0);
    }
}

static void sum_tabled_rows(const scan *s, statistics sums)
{
    const hmmc_job *job = s->job;
    for (int64_t first = 0; first < job->columns.n_distinct; first += LANES) {
        vec row[N_COLUMNS];
        gather_rows(job->columns.distinct, first, job->columns.n_distinct, row);
        for (int table = 0; table < N_TABLES; table++)
            EACH_LANE(lane) s->seen[table][lane] = sum_lanes(row_count(sums.words, (first + lane) * ROW_SIZE + table));
        sum_rows(row, 1, job->family_constants, s->seen, sums.families);
    }
}

#endif
