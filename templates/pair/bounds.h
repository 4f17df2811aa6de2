/* Upper bounds on the paths of a pair that stray far from its diagonal.
 *
 * Give each cell its likeliest word, and tilt that by exp(slope * (x - y) - c * (x + y)) for the x
 * and y letters that it reads. If c is so large that the sum over all paths of any length
 * converges, then that sum, with the tilt undone, bounds the paths to any site. The opposite slope
 * does so for the paths from there on. For BEST, the maximum takes the place of each sum.
 */
#pragma once

#include "emissions.h"

#define HAS_BOUNDS (N_SIDES == 2 && N_CELLS <= 32)
#define HALVINGS 15
#define BOUNDS_COST ((int64_t)2 * N_BOUNDS * HALVINGS * N_CELLS * N_CELLS * N_CELLS) /* in edges */

#if HAS_BOUNDS

typedef struct {
    double edges[N_EDGES], tops[N_CELLS];
} loosened;

INLINE double as_probability(double weight) { return ALGEBRA == BEST ? exp(weight) : weight; }

static void loosen(const hmmc_job *job, loosened *model)
{
    for (int edge = 0; edge < N_EDGES; edge++) model->edges[edge] = as_probability(job->weights[edge]);
    for (int cell = 0; cell < N_READING; cell++) {
        int x = letters_in(cell_lag[cell], 0), y = letters_in(cell_lag[cell], 1);
        const double *table = job->weights + job->table_starts[cell_table[cell]];
        double top = NO_WEIGHT;
        for (int64_t a = 0; a < n_plain_words(job, x); a++)
            for (int64_t b = 0; b < n_plain_words(job, y); b++) top = fmax(top, table[a * job->n_words[y] + b]);
        model->tops[cell] = as_probability(top);
    }
}

/* For each cell, all tilted paths from the start to it and from it to the end; unless they diverge. */
OUTLINE bool sum_paths(const loosened *model, double slope, double c, double *before, double *after)
{
    double paths[N_CELLS + 1][N_CELLS + 1] = {{0}}; /* the last row is the start, the last column the end */
    for (int cell = 0; cell <= END; cell++) {
        double tilt = 1;
        if (cell < N_READING) {
            int x = letters_in(cell_lag[cell], 0), y = letters_in(cell_lag[cell], 1);
            tilt = model->tops[cell] * exp(slope * (x - y) - c * (x + y));
        }
        if (start_edge[cell] >= 0) paths[N_CELLS][cell] = model->edges[start_edge[cell]] * tilt;
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
            paths[edge_source[edge]][cell] = weight_plus(paths[edge_source[edge]][cell], model->edges[edge] * tilt);
    }
    for (int via = 0; via < N_CELLS; via++) { /* Floyd and Warshall's closure */
        if (!(paths[via][via] < 1)) return false;
        double onward[N_CELLS + 1], loops = ALGEBRA == BEST ? 1 : 1 / (1 - paths[via][via]);
        for (int to = 0; to <= N_CELLS; to++) onward[to] = loops * paths[via][to];
        for (int from = 0; from <= N_CELLS; from++) {
            double there = paths[from][via];
            for (int to = 0; to <= N_CELLS; to++) paths[from][to] = weight_plus(paths[from][to], there * onward[to]);
        }
    }
    for (int cell = 0; cell < N_CELLS; cell++) before[cell] = paths[N_CELLS][cell], after[cell] = paths[cell][END];
    return true;
}

/* The base of a bound, or infinity. */
static double base_for(const loosened *model, double slope, double c)
{
    double before[2][N_CELLS], after[2][N_CELLS], total = DBL_MIN;
    for (int sign = 0; sign < 2; sign++)
        if (!sum_paths(model, sign ? -slope : slope, c, before[sign], after[sign])) return INFINITY;
    for (int cell = 0; cell < N_READING; cell++)
        total += before[0][cell] * after[1][cell] + before[1][cell] * after[0][cell];
    return total < INFINITY ? log(total) : INFINITY;
}

OUTLINE void find_bounds(scan *s)
{
    loosened model;
    loosen(s->job, &model);
    for (int number = 0; number < N_BOUNDS; number++) {
        double slope = 0.3 * pow(1.18, number), low = -8, high = slope + 1;
        for (int turn = 0; turn < HALVINGS; turn++) {
            double middle = (low + high) / 2;
            *(base_for(&model, slope, middle) < INFINITY ? &high : &low) = middle;
        }
        high += 1.0 / s->job->longest; /* at the very edge, the sums would be huge */
        s->bounds[number] = (bound){base_for(&model, slope, high), high, slope};
    }
}

#else
#define find_bounds(s) (void)0
#endif
