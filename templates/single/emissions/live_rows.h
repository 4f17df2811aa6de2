/* The weights and counts of live steps, which steps/live.h describes. */
#pragma once

#include "letters.h"
#include "tables.h"

#define SHORTEST_LIVE_SWEEP 4 /* a shorter one costs more than it saves */

INLINE bool *is_live(const scan *s, int64_t t) { return s->emissions.live_steps + (t - s->base); }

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
    memset(live, s->emissions.uses_live, n);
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

#if LIVE

#define N_LIVE_EDGES (N_LIVE * N_LIVE)
#define N_LIVE_LOOKED_UP ((N_LIVE_EDGES + 7) / 8 * 8)
#define LIVE_EDGE(source, target) ((target) * N_LIVE + (source))

INLINE table_shape live_shape(void) { return (table_shape){N_LIVE_EDGES, LIVE_ROW_SIZE, true}; }

/* Whether the emissions still have the zeros that the model was compiled with. */
static bool zeros_remain(const scan *s)
{
    for (int letter = 0; letter < N_LETTERS; letter++)
        for (int cell = 0, place = 0; cell < N_CELLS; cell++) {
            if (place < N_LIVE && live_cells[letter * N_LIVE + place] == cell)
                place++;
            else if (s->emissions.words.rows[letter * ROW_SIZE + cell_table[cell]] != ZERO[0])
                return false;
        }
    return true;
}

INLINE int emission_of_live_edge(int row, int edge)
{
    int letter = row % N_LETTERS;
    return letter * ROW_SIZE + cell_table[live_cells[letter * N_LIVE + edge / N_LIVE]];
}

static void prepare_live(scan *s)
{
    bool has_underflow = false;
    double *weights = s->emissions.live_weights;
    for (int row = 0; row < N_LIVE_ROWS; row++)
        for (int edge = 0; edge < LIVE_ROW_SIZE; edge++) {
            int whole = edge < N_LIVE_EDGES ? live_edges[row * N_LIVE_EDGES + edge] : -1;
            num move = whole < 0 ? ZERO : splat(s->weights[whole]);
            num emission = whole < 0 ? ZERO : splat(s->emissions.words.rows[emission_of_live_edge(row, edge)]);
            double weight = weights[row * LIVE_ROW_SIZE + edge] = times(move, emission)[0];
            has_underflow |= ALGEBRA == SCALED && move[0] > 0 && emission[0] > 0 && weight < DBL_MIN;
        }
    memset(weights + N_LIVE_ROWS * LIVE_ROW_SIZE, 0, LANES * sizeof(double));
    s->emissions.live_moves.rows = weights;
    prepare_permutable(&s->emissions.live_moves, live_shape(), N_LIVE_ROWS);
    s->emissions.uses_live = !has_underflow && zeros_remain(s) && !s->job->detours.walks;
}

/* Give the uses of each live edge to its transition and its emission. */
static void hand_over_live_counts(tally *counts)
{
    if (!counts->has_live) return;
    counts->has_live = false;
    row_counts live = counts->emitted.live, words = counts->emitted.words;
    for (int lane = 0; lane < (live.lane_stride ? LANES : 1); lane++)
        for (int row = 0; row < N_LIVE_ROWS; row++)
            for (int edge = 0; edge < N_LIVE_EDGES; edge++) {
                double *uses = live.rows + lane * live.lane_stride + row * LIVE_ROW_SIZE + edge;
                if (*uses == 0) continue;
                counts->edges[live_edges[row * N_LIVE_EDGES + edge]][lane] += *uses;
                words.rows[lane * words.lane_stride + emission_of_live_edge(row, edge)] += *uses;
                *uses = 0;
            }
}

/* The letters on either side of a live step. */
INLINE lane_rows letters_before(const scan *s, int64_t t) { return *rows_at(s, t) / N_LETTERS; }
INLINE lane_rows letters_at(const scan *s, int64_t t) { return *rows_at(s, t) % N_LETTERS; }

INLINE uint32_t letter_at(const scan *s, int64_t t, int lane) { return (*rows_at(s, t))[lane] % N_LETTERS; }

INLINE void look_up_live(const scan *s, int64_t t, vec *moves)
{
    look_up_in(s->emissions.live_moves, live_shape(), rows_at(s, t), moves);
}

INLINE void count_live(const scan *s, int64_t t, const vec *seen, statistics sums)
{
    count_rows_in(sums.live, live_shape(), rows_at(s, t), seen);
}

#else

#define prepare_live(s)
#define hand_over_live_counts(counts) (void)(counts)

#endif
