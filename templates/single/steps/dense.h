/* Transitions into reading cells as one matrix, for a big model in which most of them exist. */
#pragma once

#include "../scan.h"

#define TILE 8 /* results kept in registers at once */

/* Matrices are stored tile by tile, in the order that `multiply` reads them. */
INLINE int64_t tiled(int result, int term)
{
    return ((int64_t)(result / TILE) * N_PLACES + term) * TILE + result % TILE;
}

static void prepare_dense(scan *s)
{
    if (!DENSE) return;
    double *forward = (double *)s->dense_forward, *backward = (double *)s->dense_backward;
    for (int64_t i = 0; i < (int64_t)N_PLACES * N_PLACES; i++)
        forward[i] = backward[i] = NO_WEIGHT;
    for (int cell = 0; cell < N_READING; cell++)
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
            forward[tiled(cell, edge_source[edge])] = backward[tiled(edge_source[edge], cell)] = s->weights[edge];
}

/* times(a, b), where `one` is 1. Some CPUs add and compare on the same units, so that for BEST
 * a multiply-add, which is just as exact, almost doubles the speed. */
INLINE num times_apart(num a, num b, vec one)
{
#if ALGEBRA == BEST && defined(__FMA__)
    return a * one + b;
#else
    return (void)one, times(a, b);
#endif
}

#if LANES == 1 && ALGEBRA != WIDE

/* With one piece, vectors hold cells instead. */
#ifdef __AVX2__
#define RUN_SIZE 4
#else
#define RUN_SIZE 2
#endif
typedef double cell_run __attribute__((vector_size(8 * RUN_SIZE), aligned(8), may_alias));
#define RUNS_IN_TILE (TILE / RUN_SIZE)
#define APART 4 /* sums that do not wait for each other */

INLINE cell_run add_product(cell_run sum, cell_run weights, double term)
{
    cell_run product = WEIGHT_TIMES(weights, term);
    if (ALGEBRA != BEST) return sum + product;
#ifdef __AVX2__
    return __builtin_ia32_maxpd256(sum, product);
#else
    return (cell_run){weight_plus(sum[0], product[0]), weight_plus(sum[1], product[1])};
#endif
}

OUTLINE void multiply(const vec *matrix, const num *terms, int n_terms, num *results, int n_results, const num *needed)
{
    (void)needed;
    const double *values = (const double *)terms, zero = NO_WEIGHT, one = UNIT_WEIGHT;
    for (int first = 0; first < n_results; first += TILE) {
        const cell_run *weights = (const cell_run *)((const double *)matrix + tiled(first, 0));
        cell_run sums[APART][RUNS_IN_TILE];
        UNROLL for (int k = 0; k < APART; k++) UNROLL for (int i = 0; i < RUNS_IN_TILE; i++) sums[k][i] = zero - (cell_run){0};
        const int whole = n_terms / APART * APART;
        for (int term = 0; term < whole; term += APART)
            UNROLL for (int k = 0; k < APART; k++) UNROLL for (int i = 0; i < RUNS_IN_TILE; i++)
                sums[k][i] = add_product(sums[k][i], weights[(term + k) * RUNS_IN_TILE + i], values[term + k]);
        for (int term = whole; term < n_terms; term++)
            UNROLL for (int i = 0; i < RUNS_IN_TILE; i++)
                sums[0][i] = add_product(sums[0][i], weights[term * RUNS_IN_TILE + i], values[term]);
        UNROLL for (int i = 0; i < RUNS_IN_TILE; i++) {
            UNROLL for (int k = 1; k < APART; k++) sums[0][i] = add_product(sums[0][i], sums[k][i], one);
            ((cell_run *)(results + first))[i] = sums[0][i];
        }
    }
}

/* Add prev[source] * into[target] to the count of every edge. */
OUTLINE void count_dense(vec *counts, const vec *prev, const vec *into)
{
    double sources[N_PLACES] = {0};
    memcpy(sources, prev, N_CELLS * sizeof(double));
    for (int target = 0; target < N_READING; target++, counts += N_PLACES) {
        double flow = into[target][0];
        UNROLL for (int i = 0; i < N_PLACES / RUN_SIZE; i++) ((cell_run *)counts)[i] += ((const cell_run *)sources)[i] * flow;
    }
}

#else

/* A few last results join the tile before them, since a tile of their own would take as long as a full one. */
#define SPILL (N_CELLS == N_READING && N_CELLS > TILE && N_CELLS % TILE <= 4 ? N_CELLS % TILE : 0)

/* Meanwhile it fetches the column that is needed next, which would otherwise stall the step. */
INLINE void multiply_tile(const vec *matrix, const num *terms, int n_terms, num *results, const num *needed, int first, const int size)
{
    volatile vec hidden_from_compiler = splat(1);
    vec one = hidden_from_compiler;
    const double *weights = (const double *)matrix + tiled(first, 0);
    num sums[TILE + SPILL];
    UNROLL for (int i = 0; i < size; i++) sums[i] = ZERO, __builtin_prefetch(needed + first + i);
    for (int term = 0; term < n_terms; term++, weights += TILE)
        UNROLL for (int i = 0; i < size; i++)
            sums[i] = plus(sums[i], times_apart(weigh(splat(weights[tiled(i, 0)])), terms[term], one));
    UNROLL for (int i = 0; i < size; i++) results[first + i] = sums[i];
}

/* Writes whole tiles: `results` has room for n_results rounded up. Inlined, it runs out of registers. */
OUTLINE void multiply(const vec *matrix, const num *terms, int n_terms, num *results, int n_results, const num *needed)
{
    int first = 0;
    for (; first < n_results - (SPILL ? TILE + SPILL : 0); first += TILE)
        multiply_tile(matrix, terms, n_terms, results, needed, first, TILE);
    if (SPILL) multiply_tile(matrix, terms, n_terms, results, needed, first, TILE + SPILL);
}

/* Add prev[source] * into[target], summed over the lanes, to the count of every edge. The edge's
 * own weight is left for dense_count. Transposing `into` turns the sum over lanes into plain
 * multiply-adds, with one double per edge in memory. */
OUTLINE void count_dense(vec *counts, const vec *prev, const vec *into)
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

#endif

INLINE double dense_count(const scan *s, const vec *counts, int cell, int edge)
{
    return counts[(int64_t)(cell / LANES) * N_PLACES + edge_source[edge]][cell % LANES] * s->weights[edge];
}
