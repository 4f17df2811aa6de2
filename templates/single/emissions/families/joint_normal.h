/* The normal distribution of several columns together. */
#pragma once

#include "../../../model.h"
#include "family.h"

/* The constants, after the log-density at the mean. The matrices are those of the correlations. */
INLINE const double *joint_means(observation o, const double *c) { return (void)o, c + 1; }
INLINE const double *joint_inverse_sds(observation o, const double *c) { return c + 1 + o.width; }
INLINE const double *joint_log_sds(observation o, const double *c) { return c + 1 + 2 * o.width; }
INLINE const double *joint_whitening(observation o, const double *c) { return c + 1 + 3 * o.width; }
INLINE const double *joint_precision(observation o, const double *c) { return joint_whitening(o, c) + o.width * o.width; }

INLINE mask joint_lacks(observation o, int i) { return o.present & ~is_present(o.row[o.columns[i]]); }

/* Fill z, with 0 where a column is missing. Return whether any lane has only some of them. */
INLINE bool joint_standardise(observation o, const double *c, vec *z)
{
    mask is_partial = {0};
    UNROLL for (int i = 0; i < o.width; i++) {
        vec value = o.row[o.columns[i]];
        z[i] = only(is_present(value), standardised(value, joint_means(o, c)[i], joint_inverse_sds(o, c)[i]));
        is_partial |= joint_lacks(o, i);
    }
    return any(is_partial);
}

/* Give each missing z its expectation, by sweeping the precision matrix on those columns. That leaves
 * minus their covariance, given the others, in `swept`. Return what turns the density at the
 * completed row into that of the present columns alone. */
OUTLINE vec joint_complete(observation o, const double *c, vec *z, vec *swept)
{
    const int n = o.width;
    vec gain = {0};
    for (int i = 0; i < n * n; i++) swept[i] = splat(joint_precision(o, c)[i]);
    for (int k = 0; k < n; k++) {
        mask lacks = joint_lacks(o, k);
        if (!any(lacks)) continue;
        vec pivot = blend(lacks, swept[k * n + k], splat(1)), inverse = only(lacks, 1 / pivot);
        gain += only(lacks, 0.91893853320467274 + joint_log_sds(o, c)[k] - 0.5 * vec_log(pivot));
        for (int i = 0; i < n; i++)
            for (int j = 0; i != k && j < n; j++)
                if (j != k) swept[i * n + j] -= swept[i * n + k] * swept[k * n + j] * inverse;
        for (int i = 0; i < n; i++) swept[i * n + k] = swept[k * n + i] = swept[k * n + i] / pivot;
        swept[k * n + k] = blend(lacks, -inverse, swept[k * n + k]);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) z[i] -= only(joint_lacks(o, i) & ~joint_lacks(o, j), swept[i * n + j] * z[j]);
    return gain;
}

INLINE vec joint_normal_common(observation o) { return (void)o, NOTHING; }

INLINE vec joint_normal_log(observation o, const double *c)
{
    vec z[WIDEST_JOINT], total = splat(c[0]), squares = NOTHING;
    if (__builtin_expect(joint_standardise(o, c, z), 0)) {
        vec completed[WIDEST_JOINT], swept[WIDEST_JOINT * WIDEST_JOINT]; /* so that z can stay in registers */
        UNROLL for (int i = 0; i < o.width; i++) completed[i] = z[i];
        total += joint_complete(o, c, completed, swept);
        UNROLL for (int i = 0; i < o.width; i++) z[i] = completed[i];
    }
    UNROLL for (int i = 0; i < o.width; i++) {
        vec whitened = NOTHING;
        UNROLL for (int j = 0; j <= i; j++) whitened += joint_whitening(o, c)[i * o.width + j] * z[j];
        squares += whitened * whitened;
    }
    return total - 0.5 * squares;
}

INLINE void joint_normal_add(observation o, const double *c, vec seen, vec *sums)
{
    const int width = o.width; /* Clang cannot tell that the sums leave it alone */
    vec z[WIDEST_JOINT], *products = sums + 1 + o.width;
    if (__builtin_expect(joint_standardise(o, c, z), 0)) {
        vec completed[WIDEST_JOINT], swept[WIDEST_JOINT * WIDEST_JOINT], *product = products;
        UNROLL for (int i = 0; i < o.width; i++) completed[i] = z[i];
        joint_complete(o, c, completed, swept);
        UNROLL for (int i = 0; i < o.width; i++) z[i] = completed[i];
        for (int i = 0; i < o.width; i++)
            for (int j = 0; j <= i; j++) *product++ -= only(joint_lacks(o, i) & joint_lacks(o, j), seen * swept[i * o.width + j]);
    }
    UNROLL for (int i = 0; i < width; i++) {
        vec weighted = seen * z[i];
        sums[1 + i] += weighted;
        UNROLL for (int j = 0; j <= i; j++) *products++ += weighted * z[j];
    }
}
