/* How a crew shares the pair of a small model, whose diagonals are too brief to hand over singly.
 *
 * It leaps over many at once. Each thread takes strips of the last REACH of them, and works out by
 * itself all that leads to those. Neighbouring strips repeat a small triangle of sites.
 */
#pragma once

#include "filling.h"

#define LEAST_STRIP (3 * LONGEST_LEAP)

static void copy_sites(const diagonal *from, const diagonal *to, range strip)
{
    range sites = overlap(strip, to->sites.of[0]);
    int64_t n = n_sites(sites), source = sites.first - from->sites.of[0].first, target = sites.first - to->sites.of[0].first;
    for (int plane = 0; n && plane < N_READING * PLANES_PER_CELL; plane++)
        memcpy(to->planes + plane * to->pitch + target, from->planes + plane * from->pitch + source, n * sizeof(double));
    if (n && ALGEBRA == SCALED)
        memcpy(scales_in(to->planes, to->pitch) + target, scales_in(from->planes, from->pitch) + source, n * sizeof(int32_t));
}

static void fill_strip(const member *who, const diagonal *last, range strip)
{
    const scan *s = who->scan;
    const diagonal *before = s->leaps_from;
    diagonal own[N_KEPT];
    for (int slot = 0; slot < N_KEPT; slot++) own[slot].planes = who->strips + slot * strip_size(s) + s->padding;
    for (int64_t d = s->first_of_leap; d <= last->d; d++) {
        box sites = needed(s, d);
        sites.of[0] = overlap(sites.of[0], (range){strip.first - (last->d - d), strip.last});
        sites.of[1] = opposite(sites.of[0], d);
        shape_diagonal(s, &own[d % N_KEPT], before, d, sites);
        fill_part(who, before = &own[d % N_KEPT], 0, 1);
        if (d > last->d - REACH) copy_sites(before, &s->ring[d % RING_SIZE], strip);
    }
}

static void fill_strips(const member *who, const diagonal *last, int part, int n_parts)
{
    range all = {last->sites.of[0].first - REACH, last->sites.of[0].last};
    int64_t first = all.first + part_start(who->scan, n_sites(all), part, n_parts);
    int64_t stop = all.first + part_start(who->scan, n_sites(all), part + 1, n_parts);
    for (int64_t n = (stop - first + WIDEST_STRIP - 1) / WIDEST_STRIP; n > 0; n--) {
        int64_t width = (stop - first) / n;
        fill_strip(who, last, (range){first, first + width - 1});
        first += width;
    }
}

/* Fill some diagonals from `from` on, but none from `to` on, and return the last; or NULL if that
 * would not pay. They land in the half of the ring that they do not come from. */
OUTLINE const diagonal *leap(scan *s, const diagonal *before, int64_t from, int64_t to)
{
    to = from + (least(to - from, LONGEST_LEAP) - REACH) / RING_SIZE * RING_SIZE + REACH;
    box first = needed(s, from), last = needed(s, to - 1);
    int n_parts = least(s->crew_size, width_of(&last) / LEAST_STRIP);
    if (n_parts < 2 || is_empty(&first)) return NULL;
    EACH_SIDE(side) first.of[side] = hull(first.of[side], last.of[side]);
    hold_letters(s, &first);
    s->leaps_from = before, s->first_of_leap = from;
    before = &s->nothing;
    for (int64_t d = to - REACH; d < to; d++) {
        diagonal *next = &s->ring[d % RING_SIZE];
        shape_diagonal(s, next, before, d, needed(s, d));
        pad_before(s, (spot){next->planes, next->pitch, 0});
        pad_after(s, (spot){next->planes, next->pitch, 0}, width_of(&next->sites));
        before = next;
    }
    fill_together(s, fill_strips, before, n_parts);
    return before;
}
