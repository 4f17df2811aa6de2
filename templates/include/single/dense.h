/* Transitions into reading cells as one matrix, for a big model in which most of them exist. */
#pragma once

#include "scan.h"

#define TILE 8 /* results kept in registers at once */

/* Matrices are stored tile by tile, in the order that `multiply` reads them. */
INLINE int64_t tiled(int result, int term) { return ((int64_t)(result / TILE) * N_PLACES + term) * TILE + result % TILE; }

static void prepare_dense(scan *s)
{
    if (!DENSE) return;
    double *forward = (double *)s->dense_forward, *backward = (double *)s->dense_backward;
    for (int64_t i = 0; i < (int64_t)N_PLACES * N_PLACES; i++) forward[i] = backward[i] = ALGEBRA == BEST ? -INFINITY : 0;
    for (int cell = 0; cell < N_READING; cell++)
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
            forward[tiled(cell, edge_source[edge])] = backward[tiled(edge_source[edge], cell)] = s->job->weights[edge];
}

/* Writes whole tiles: `results` has room for n_results rounded up. */
INLINE void multiply(const vec *matrix, const num *terms, int n_terms, num *results, int n_results)
{
    for (int first = 0; first < n_results; first += TILE) {
        const double *weights = (const double *)matrix + tiled(first, 0);
        num sums[TILE];
        UNROLL for (int i = 0; i < TILE; i++) sums[i] = ZERO;
        for (int term = 0; term < n_terms; term++)
            UNROLL for (int i = 0; i < TILE; i++)
                sums[i] = plus(sums[i], times(terms[term], weigh(splat(weights[term * TILE + i]))));
        UNROLL for (int i = 0; i < TILE; i++) results[first + i] = sums[i];
    }
}

/* Add prev[source] * into[target], summed over the lanes, to the count of every edge. The edge's
 * own weight is left for dense_count. Transposing `into` turns the sum over lanes into plain
 * multiply-adds, with one double per edge in memory. */
INLINE void count_dense(vec *counts, const vec *prev, const vec *into)
{
    for (int first = 0; first < N_READING; first += LANES, counts += N_PLACES) {
        vec square[LANES];
        UNROLL EACH_LANE(i) square[i] = first + i < N_READING ? into[first + i] : splat(0);
        transpose(square, LANES);
        for (int source = 0; source < N_CELLS; source++) {
            vec sum = counts[source];
            UNROLL EACH_LANE(lane) sum += ((const double *)&prev[source])[lane] * square[lane];
            counts[source] = sum;
        }
    }
}

INLINE double dense_count(const scan *s, const vec *counts, int cell, int edge)
{
    return counts[(int64_t)(cell / LANES) * N_PLACES + edge_source[edge]][cell % LANES] * s->job->weights[edge];
}
