/* The state of one scan over a pair, or over LANES short pairs.
 *
 * The sites of a diagonal do not depend on each other, so a vector holds LANES neighbours; or,
 * `across` pairs, the same site of LANES pairs. A cell is a state, and its lag is what it reads.
 *
 * A site stores, for each reading cell, the total over the edges into that cell. The cell's value
 * one lag further on is that total times its emission.
 */
#pragma once

#include "api.h"
#include "boxes.h"

#define EACH_READING(cell) UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++)
#define EACH_LAG(lag) UNROLL_IF_SMALL for (int lag = 0; lag < N_LAGS; lag++)

/* Sites far from the alignment are less likely than a double can say, yet one may hold the only
 * path. So a SCALED site has a scale of its own, an int32 in the plane after those of its cells.
 * Its unit is so coarse that most neighbours have the same. */
#define SCALE_BITS 256
#define NO_SCALE (INT32_MIN / 2) /* that of an impossible site */
#define PLANES_PER_CELL (ALGEBRA == WIDE ? 2 : 1)
#define N_PLANES (N_READING * PLANES_PER_CELL + (ALGEBRA == SCALED))

#define MARGIN 256 /* letters loaded beyond those that a diagonal needs */
#define N_KEPT (REACH + 1)
#define CAN_LEAP (N_SIDES == 2 && N_KEPT * N_READING <= 64 && REACH <= 12) /* see leaps.h */
#define RING_SIZE (CAN_LEAP ? 2 * REACH : N_KEPT)
#define LONGEST_LEAP 66   /* diagonals */
#define WIDEST_STRIP 1024 /* sites */
#define OVERHANG (N_SIDES == 2 ? REACH : 2 * REACH) /* sites read beyond either end of a line */

/* Each line has planes of values by site, padded at both ends with impossible sites. */
typedef struct diagonal {
    const struct diagonal *previous;
    int64_t d;
    box sites;
    double *planes;    /* at the first site of the first line */
    int64_t pitch;     /* from one plane to the next */
    int64_t line_size; /* from one line to the next */
} diagonal;

/* Where a site is stored. */
typedef struct {
    double *planes; /* of its line */
    int64_t pitch, at;
} spot;

#if WORD_BITS == 16 /* loading words takes much of a small model's time */
typedef uint16_t word_place;
#else
typedef uint32_t word_place;
#endif

/* The letters of one sequence that nearby diagonals need. They are indexed by i for x and by -j
 * for y, so that both ascend along a line. An outer side has a whole vector for each letter. */
typedef struct {
    range held;
    word_place *words; /* per lag; the sum of all sides' numbers is a place in a table */
    double *priors;    /* per reading cell, if there are any */
    double *emitted;   /* the weights of the cells that read just this side */
    bool has_seen;     /* whether some of its counts are yet to be handed over */
} window;

/* For Baum-Welch: the probability that a path visits each reading cell at each site. */
typedef struct {
    diagonal stored;
    box written, live;
} shares;

/* A path being followed backward. It has yet to choose its edge into `cell`, at this site. */
typedef struct {
    point site;
    int64_t d;
    int cell; /* -1 once it has reached the start */
} walker;

/* All that a run of sites reads. Each pointer is at the first of them, and `at` counts doubles
 * from there. */
typedef struct {
    int64_t d, window_pitch;
    point first;
    vec from, to; /* the values of `at` that each lane's pair allows */
    const double *source[N_LAGS];
    const int32_t *scales[N_LAGS];
    int64_t pitch[N_LAGS], n_words[N_LAGS];
    const word_place *words[N_SIDES];
    const double *priors[N_SIDES], *emitted[N_SIDES];
    const double *weights;
    const int64_t *table_starts;
} sweep;

/* A vector of sites, as the loops over edges see it. */
typedef struct {
    int64_t at;
    lane_ints scale;
    bool is_first; /* whether it is on diagonal 0 */
    num start, *cells;
} site;

/* All paths of a pair that reach |2 * (i - j) - (n - m)| > r have, together, a logarithm of at most
 * base + per_letter * (n + m) - slope * r. */
typedef struct {
    double base, per_letter, slope;
} bound;

#define N_BOUNDS 16

typedef struct scan {
    hmmc_job *job;
    hmmc_status status; /* the first failure; every loop gives up once it is set */
    int64_t stride;     /* doubles from one site to the next */
    int64_t step;       /* sites in a vector */
    int64_t padding;    /* doubles at each end of a plane */
    int64_t n_planes;

    const hmmc_pair *pairs;
    int n_pairs;
    point corner; /* the greatest length on each side */
    int64_t first_end, last_diagonal;
    bool is_confined; /* by a band or a tube */
    bool needs_masks; /* since a box holds sites that are not allowed */
    range corridor;   /* the values of i - j that matter */
    bound bounds[N_BOUNDS];
    point farthest;   /* no walk needs a site beyond this */

    window sides[N_SIDES], set_aside[N_SIDES];
    int64_t window_pitch;
    double *seen; /* in the windows' order: the expected counts of the cells that read just one side */
    code *codes;
    uint32_t *prior_rows;

    diagonal nothing; /* what lies before diagonal 0, and beyond a box */
    _Alignas(ALIGNMENT) diagonal ring[RING_SIZE]; /* for diagonals that are not kept */
    _Alignas(ALIGNMENT) arena stack;              /* for those that are */
    int64_t stack_size;
    struct member *crew;
    int crew_size;
    const diagonal *leaps_from;
    int64_t first_of_leap;

    num *cells, *totals, *beta; /* of the site at hand */
    vec *flows, *held;
    vec *edge_counts;
    vec record_weights; /* the share with which a lane's walks begin */
    shares shares[N_KEPT];
    double *no_shares;
    walker *walkers;
    int64_t path; /* the one that the stream schedule is carrying */
} scan;

INLINE bool failed(scan *s)
{
    if (s->job->stop && !s->status) s->status = HMMC_STOPPED;
    return s->status != HMMC_OK;
}

INLINE const hmmc_pair *pair_in(const scan *s, int lane) { return s->pairs + (s->stride > 1 ? lane : 0); }

INLINE point end_of(const hmmc_pair *pair)
{
    point end;
    EACH_SIDE(side) end.of[side] = pair->sequences[side].length;
    return end;
}

INLINE int64_t letters_of(const hmmc_pair *pair) { return diagonal_of(end_of(pair)); }

INLINE int64_t pitch_for(const scan *s, int64_t sites) { return round_up(sites * s->stride, LANES) + 2 * s->padding; }

/* `otherwise` stands in for a line that the diagonal lacks. */
INLINE spot spot_of(const scan *s, const diagonal *stored, point site, spot otherwise)
{
    int64_t line = line_number(&stored->sites, site);
    if (line < 0) return otherwise;
    int64_t i = site.of[0] - line_where(&stored->sites, site.of[0] + site.of[1]).first;
    return (spot){stored->planes + line * stored->line_size, stored->pitch, i * s->stride};
}

INLINE spot stored_at(const scan *s, const diagonal *stored, point site)
{
    return spot_of(s, stored, site, (spot){s->nothing.planes, s->nothing.pitch, 0});
}
