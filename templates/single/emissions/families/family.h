/* What a family is given. A family f has three functions:
 *
 * f_common(o)                     the part of its log-density that is the same for all emissions
 * f_log(o, constants)             the rest
 * f_add(o, constants, seen, sums) add the position, with the weight `seen`, to sums[1] and on
 *
 * Its class in the runtime's families/ says what its constants and sums are.
 */
#pragma once

#include "../../../common/functions.h"

#define NO_COLUMN (-1)
#define FARTHEST 1e140 /* in standard deviations; sums of its square are still finite */

/* One position of each lane. Where nothing is `present`, the values are harmless ones. */
typedef struct {
    mask present;
    vec value;
    vec helper; /* exposure or trials */
    bool has_helper;
    int width; /* symbols, or joint columns */
    const vec *row;
    const int32_t *columns;
} observation;

INLINE mask is_present(vec value) { return (mask)(value == value); }

/* An exposure of 0, or no trial, says nothing of the state. `trials` stands in for a column. */
INLINE observation observe(const vec *row, const int32_t *columns, int n_columns, int width, int helper, double trials)
{
    observation o = {is_present(row[columns[0]]), row[columns[0]], splat(trials), helper != NO_COLUMN, width, row, columns};
    for (int i = 1; i < n_columns; i++) o.present |= is_present(row[columns[i]]);
    if (o.has_helper) {
        o.present &= is_present(row[helper]) & (mask)(row[helper] != 0);
        o.helper = blend(o.present, row[helper], splat(1));
    }
    o.value = only(o.present, o.value);
    return o;
}

/* A count of 0 adds nothing, even to the logarithm of 0. */
INLINE vec count_times_log(vec count, double logarithm) { return if_above(count, splat(0), count * logarithm); }

INLINE vec standardised(vec value, double mean, double inverse_scale)
{
    return larger(smaller((value - mean) * inverse_scale, splat(FARTHEST)), splat(-FARTHEST));
}
