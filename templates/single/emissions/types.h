/* What a scan holds for its emissions. Only the files of this folder look inside. */
#pragma once

#include "../../common/kernel.h"

#define N_LOOKED_UP ((ROW_SIZE + 7) / 8 * 8)
#define LIVE (N_LIVE && ALGEBRA != WIDE) /* see steps/live.h */
#define N_LIVE_ROWS (N_LETTERS * N_LETTERS)
#define SPAN (LIVE ? 2 : WINDOW) /* letters that a step's row may depend on */

typedef uint32_t lane_rows __attribute__((vector_size(4 * LANES), may_alias));

/* Weights that are looked up at every step, by the step's row. */
typedef struct {
    const double *rows;
    vec *permutable; /* per table its first 8 rows, then per table the next 8; NULL unless those are all */
} weight_rows;

/* Their counts. */
typedef struct {
    double *rows;
    int64_t lane_stride; /* between the lanes' own copies of `rows`; 0 if they share one */
    int64_t size;        /* of all copies */
} row_counts;

typedef struct {
    code *letters;
    lane_rows *rows; /* of each step of the block */
    weight_rows words;

    bool uses_live;
    bool *live_steps; /* whether each step of the block is one */
    double *live_weights;
    weight_rows live_moves;

    /* See columns.h. */
    double *buffer;
    vec *values, *weights, *uses, *tops; /* for each step of the block */
    bool tabled;
    double *row_weights, *row_tops;
    bool has_dropped;
    double allowed_shrinking;

    /* See varying.h. */
    int64_t *spans;
    vec *distances, *varying_weights, *varying_uses; /* for each step of the block */
    bool has_faint;
} emission_state;

/* Sums over positions, from which the runtime finds the next values. */
typedef struct {
    row_counts words;
    row_counts live; /* all 0, unless the tally `has_live` */
    vec *families;   /* N_SUMS, then N_VARYING_SUMS */
} statistics;
