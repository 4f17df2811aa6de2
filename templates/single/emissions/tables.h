/* Looking up weights and adding up counts, each lane in its own row. */
#pragma once

#include "types.h"

/* Known at compile time. A row is padded, so that it is a whole number of vectors or a vector a
 * whole number of rows. */
typedef struct {
    int n_tables, row_size;
    bool unrolled;
} table_shape;

INLINE table_shape word_shape(void) { return (table_shape){N_TABLES, ROW_SIZE, UNROLL_CELLS}; }

/* Run a statement for first = 0, step, ... within the shape's tables. */
#define EACH_RUN(first, shape, step, statement)                                        \
    if (shape.unrolled) {                                                              \
        UNROLL for (int first = 0; first < shape.n_tables; first += step) statement;   \
    } else {                                                                           \
        for (int first = 0; first < shape.n_tables; first += step) statement;          \
    }

static void prepare_permutable(const weight_rows *weights, table_shape shape, int64_t n_rows)
{
    for (int table = 0; weights->permutable && table < shape.n_tables; table++)
        for (int row = 0; row < 2 * LANES; row++)
            weights->permutable[row / LANES * shape.n_tables + table][row % LANES] =
                row < n_rows ? weights->rows[row * shape.row_size + table] : 0;
}

INLINE void gather_run(const double *weights, table_shape shape, const lane_rows *rows, int first, vec *found)
{
    const double *starts[LANES];
    UNROLL EACH_LANE(lane) starts[lane] = weights + (size_t)((const uint32_t *)rows)[lane] * shape.row_size + first;
    load_transposed(starts, found + first);
}

/* Fill found[table] from each lane's row. */
INLINE void look_up_in(weight_rows weights, table_shape shape, const lane_rows *rows, vec *found)
{
#if AVX512
    if (weights.permutable) {
        __m512i indices = _mm512_cvtepu32_epi64((__m256i)*rows);
        const vec *low = weights.permutable, *high = low + shape.n_tables;
        EACH_RUN(table, shape, 1, found[table] = _mm512_permutex2var_pd(low[table], indices, high[table]))
        return;
    }
#endif
    EACH_RUN(first, shape, LANES, gather_run(weights.rows, shape, rows, first, found))
}

/* Counts are added this many tables at a time. */
INLINE int run_of(table_shape shape) { return shape.row_size < LANES ? shape.row_size : LANES; }

/* Add `seen` to the counts of `run` tables, from `first` on. It spares a macro for each width. */
#define COUNT_RUN(run)                                                                              \
    if (run <= LANES && run_of(shape) == run) {                                                     \
        typedef double part __attribute__((vector_size(8 * run), may_alias));                       \
        union {                                                                                     \
            vec square[run];                                                                        \
            part parts[run][(LANES + run - 1) / run];                                               \
        } by_lane;                                                                                  \
        UNROLL for (int i = 0; i < run; i++) by_lane.square[i] = first + i < shape.n_tables ? seen[i] : splat(0); \
        transpose(by_lane.square, run);                                                             \
        UNROLL EACH_LANE(lane)                                                                      \
            *(part *)count_at(counts, shape, rows, lane, first) += by_lane.parts[lane % run][lane / run]; \
    }

INLINE double *count_at(row_counts counts, table_shape shape, const lane_rows *rows, int lane, int table)
{
    return counts.rows + lane * counts.lane_stride + (size_t)((const uint32_t *)rows)[lane] * shape.row_size + table;
}

/* Add seen[i] to the count of table first + i in each lane's row, for one run of tables. */
INLINE void count_run(row_counts counts, table_shape shape, const lane_rows *rows, int first, const vec *seen)
{
    COUNT_RUN(1) COUNT_RUN(2) COUNT_RUN(4) COUNT_RUN(8)
}

INLINE void count_rows_in(row_counts counts, table_shape shape, const lane_rows *rows, const vec *seen)
{
    EACH_RUN(first, shape, run_of(shape), count_run(counts, shape, rows, first, seen + first))
}

static row_counts take_row_counts(arena *space, int64_t size, bool by_lane)
{
    /* Lanes that add to one small table would wait for each other's stores. */
    int64_t lane_stride = by_lane || size <= 512 ? size : 0, whole = size + (LANES - 1) * lane_stride;
    return (row_counts){TAKE(space, double, whole), lane_stride, whole};
}

/* One of the counts, in each lane. */
INLINE vec row_count(row_counts counts, int64_t place)
{
    vec uses = {counts.rows[place]};
    for (int lane = 1; counts.lane_stride && lane < LANES; lane++) uses[lane] = counts.rows[place + lane * counts.lane_stride];
    return uses;
}
