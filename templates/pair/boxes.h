/* Where sites lie.
 *
 * A site stands for having read i letters of x, j of y, and so on for each *side*. It lies on the
 * diagonal d that is their sum. Along a *line* of a diagonal, i rises and j falls, and the outer
 * sides stay as they are. So a pair's diagonal is one line, and a triple's is a plane of them.
 */
#pragma once

#include "../common/kernel.h"

#define EACH_SIDE(side) UNROLL for (int side = 0; side < N_SIDES; side++)
#define EACH_OUTER(side) UNROLL for (int side = 2; side < N_SIDES; side++)

typedef struct {
    int64_t first, last;
} range;

typedef struct {
    int64_t of[N_SIDES];
} point;

/* Some sites of a diagonal: those whose position on each side is within its range. */
typedef struct {
    range of[N_SIDES];
} box;

/* Neighbours on a line. */
typedef struct {
    point first;
    int64_t length;
} run;

#define NO_SITES ((range){INT64_MAX / 4, INT64_MIN / 4})

INLINE int64_t n_sites(range sites) { return most(sites.last - sites.first + 1, 0); }
INLINE range overlap(range a, range b) { return (range){most(a.first, b.first), least(a.last, b.last)}; }
INLINE range hull(range a, range b) { return (range){least(a.first, b.first), most(a.last, b.last)}; }
INLINE range opposite(range a, int64_t sum) { return (range){sum - a.last, sum - a.first}; }

INLINE int letters_in(int lag, int side) { return lag_letters[lag * N_SIDES + side]; }

INLINE point moved(point site, int lag, int direction)
{
    EACH_SIDE(side) site.of[side] += direction * letters_in(lag, side);
    return site;
}

INLINE point along_line(point site, int64_t steps)
{
    site.of[0] += steps, site.of[1] -= steps;
    return site;
}

INLINE int64_t diagonal_of(point site)
{
    int64_t d = 0;
    EACH_SIDE(side) d += site.of[side];
    return d;
}

INLINE box no_box(void)
{
    box sites;
    EACH_SIDE(side) sites.of[side] = NO_SITES;
    return sites;
}

INLINE bool is_empty(const box *sites)
{
    bool found = false;
    EACH_SIDE(side) found |= !n_sites(sites->of[side]);
    return found;
}

INLINE void take_in(box *sites, point site)
{
    EACH_SIDE(side) sites->of[side] = hull(sites->of[side], (range){site.of[side], site.of[side]});
}

/* No line of the box has more sites. */
INLINE int64_t width_of(const box *sites) { return least(n_sites(sites->of[0]), n_sites(sites->of[1])); }

INLINE int64_t n_lines(const box *sites)
{
    int64_t n = 1;
    EACH_OUTER(side) n *= n_sites(sites->of[side]);
    return (void)sites, n;
}

/* The values of i on the line where i + j = sum. */
INLINE range line_where(const box *sites, int64_t sum)
{
    return N_SIDES == 2 ? sites->of[0] : overlap(sites->of[0], opposite(sites->of[1], sum));
}

INLINE run line_in(const box *sites, int64_t d, int64_t number)
{
    run line;
    UNROLL for (int side = N_SIDES - 1; side >= 2; side--) {
        int64_t n = n_sites(sites->of[side]);
        d -= line.first.of[side] = sites->of[side].first + (side > 2 ? number % n : number);
        number /= n;
    }
    range own = line_where(sites, d);
    line.first.of[0] = own.first, line.first.of[1] = d - own.first, line.length = n_sites(own);
    return line;
}

/* The number of a site's line, or -1 if the box lacks it. */
INLINE int64_t line_number(const box *sites, point site)
{
    int64_t number = 0;
    EACH_OUTER(side) {
        range own = sites->of[side];
        if (site.of[side] < own.first || site.of[side] > own.last) return -1;
        number = number * n_sites(own) + site.of[side] - own.first;
    }
    return (void)sites, (void)site, number;
}
