/* Looking up weights and adding up counts, each lane in its own row. */
#pragma once

#include "scan.h"

/* Counts are added this many tables at a time; ROW_SIZE is a multiple of it. */
#define RUN (ROW_SIZE < LANES ? ROW_SIZE : LANES)
typedef double run_of_counts __attribute__((vector_size(8 * RUN), may_alias));

INLINE const double *row_weights(const scan *s) { return s->weights + N_CONSTANTS; }

static void prepare_tables(scan *s)
{
    if (!s->permutable) return;
    for (int table = 0; table < N_TABLES; table++)
        for (int row = 0; row < 2 * LANES; row++)
            s->permutable[row / LANES * N_TABLES + table][row % LANES] =
                row < s->job->n_rows ? row_weights(s)[row * ROW_SIZE + table] : 0;
}

INLINE void gather_tables(const scan *s, const lane_rows *rows, vec *emit)
{
    UNROLL_IF_SMALL for (int first = 0; first < N_TABLES; first += LANES) {
        vec square[LANES];
        UNROLL EACH_LANE(lane) square[lane] = load(row_weights(s) + (size_t)(*rows)[lane] * ROW_SIZE + first);
        transpose(square, LANES);
        UNROLL EACH_LANE(i) emit[first + i] = square[i];
    }
}

/* Fill emit[table] for a step t > 0. */
INLINE void look_up(const scan *s, int64_t t, vec *emit)
{
#if AVX512
    if (s->permutable) {
        __m512i rows = _mm512_cvtepu32_epi64((__m256i)*rows_at(s, t));
        UNROLL_IF_SMALL for (int table = 0; table < N_TABLES; table++)
            emit[table] = _mm512_permutex2var_pd(s->permutable[table], rows, s->permutable[N_TABLES + table]);
        return;
    }
#endif
    gather_tables(s, rows_at(s, t), emit);
}

/* Add seen[i] to the count of table first + i in step t's rows, for one run of tables. */
INLINE void count_run(const scan *s, int64_t t, int first, const vec *seen, double *counts, int64_t lane_stride)
{
    const uint32_t *rows = (const uint32_t *)rows_at(s, t);
    union {
        vec square[RUN];
        run_of_counts runs[RUN][LANES / RUN];
    } by_lane;
    UNROLL for (int i = 0; i < RUN; i++) by_lane.square[i] = first + i < N_TABLES ? seen[i] : splat(0);
    transpose(by_lane.square, RUN);
    UNROLL EACH_LANE(lane) {
        double *into = counts + lane * lane_stride + (size_t)rows[lane] * ROW_SIZE + first;
        *(run_of_counts *)into += by_lane.runs[lane % RUN][lane / RUN];
    }
}

INLINE void count_rows(const scan *s, int64_t t, const vec *seen, double *counts, int64_t lane_stride)
{
    UNROLL_IF_SMALL for (int first = 0; first < N_TABLES; first += RUN)
        count_run(s, t, first, seen + first, counts, lane_stride);
}

INLINE num edge_weight(const scan *s, int edge, const lane_rows *rows)
{
    if (!EDGES_READ) return weigh(splat(s->weights[edge]));
    vec weight = {0};
    EACH_LANE(lane) weight[lane] = row_weights(s)[(size_t)(*rows)[lane] * ROW_SIZE + edge];
    return weigh(weight);
}

INLINE double *table_count(tally *counts, const lane_rows *rows, int lane, int table)
{
    return counts->rows + lane * counts->lane_stride + (size_t)(*rows)[lane] * ROW_SIZE + table;
}

INLINE void count_edge_in_lane(tally *counts, int edge, const lane_rows *rows, int lane, double uses)
{
    if (EDGES_READ)
        *table_count(counts, rows, lane, edge) += uses;
    else
        counts->edges[edge][lane] += uses;
}

INLINE void count_edge(tally *counts, int edge, const lane_rows *rows, vec uses)
{
    if (EDGES_READ)
        EACH_LANE(lane) count_edge_in_lane(counts, edge, rows, lane, uses[lane]);
    else
        counts->edges[edge] += uses;
}

/* Multiply the reading cells by their labels' weights at step t. */
INLINE void apply_priors(const scan *s, int64_t t, num *cells)
{
    if (!s->prior_rows) return;
    lane_rows rows = s->prior_rows[t - s->base];
    vec *weights = s->class_weights;
    for (int kind = 0; kind < N_CLASSES; kind++)
        EACH_LANE(lane) weights[kind][lane] = s->job->priors.weights[(size_t)rows[lane] * N_CLASSES + kind];
    UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++)
        cells[cell] = times(cells[cell], weigh(weights[cell_class[cell]]));
}

/* Multiply the reading cells by the factor of step t, if it has one. */
INLINE void apply_factor(const scan *s, int64_t t, num *cells)
{
    if (!rescales(t)) return;
    num factor = weigh(*factor_at(s, t));
    UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++) cells[cell] = times(cells[cell], factor);
}

/* Every few steps, bring the largest of the reading cells near 1. No digit changes. */
INLINE void rescale(const scan *s, int64_t t, num *cells)
{
#if ALGEBRA != WIDE
    if (!rescales(t)) return;
    vec top = cells[0];
    UNROLL_IF_SMALL for (int cell = 1; cell < N_READING; cell++) top = larger(top, cells[cell]);
    *factor_at(s, t) = ALGEBRA == BEST ? only(possible(top), -top) : inverse_power(top);
#endif
    apply_factor(s, t, cells);
}

static void clear_tally(const scan *s, tally *counts)
{
    memset(counts->edges, 0, N_CONSTANTS * sizeof(vec));
    memset(counts->rows, 0, tally_size(s, counts) * sizeof(double));
    if (counts->dense) memset(counts->dense, 0, sizeof(double) * N_PLACES * N_PLACES);
}

/* One count in each lane, by its place among the weights. */
INLINE vec tallied(const tally *counts, int64_t slot)
{
    if (slot < N_CONSTANTS) return counts->edges[slot];
    vec uses = {counts->rows[slot - N_CONSTANTS]};
    for (int lane = 1; counts->lane_stride && lane < LANES; lane++)
        uses[lane] = counts->rows[lane * counts->lane_stride + slot - N_CONSTANTS];
    return uses;
}
