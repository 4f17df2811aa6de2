/* Filling one diagonal, or a part of one. */
#pragma once

#include "unrolled.h"
#include "workspace.h"

/* Make the sites impossible that lie from `from` to `to` doubles into a line. */
INLINE void clear_sites(const scan *s, spot line, int64_t from, int64_t to)
{
    for (int64_t at = from; at < to; at += LANES) {
        EACH_READING(cell) store_cell(line.planes + at, line.pitch, cell, ZERO);
        store_scale(line.planes, line.pitch, at, (lane_ints){0} + NO_SCALE);
        for (int64_t plane = N_PLANES; plane < s->n_planes; plane++) store(line.planes + plane * line.pitch + at, splat(0));
    }
}

INLINE void pad_before(const scan *s, spot line) { clear_sites(s, line, -round_up(OVERHANG * s->stride, LANES), 0); }

INLINE void pad_after(const scan *s, spot line, int64_t length)
{
    clear_sites(s, line, length * s->stride, length * s->stride + s->padding);
}

static void prepare_diagonals(scan *s)
{
    s->nothing.previous = &s->nothing, s->nothing.planes += s->padding;
    EACH_SIDE(side) s->nothing.sites.of[side] = (range){0, -1};
    clear_sites(s, (spot){s->nothing.planes, s->nothing.pitch, 0}, -s->padding, s->nothing.pitch - s->padding);
    for (int slot = 0; slot < RING_SIZE; slot++) s->ring[slot].planes += s->padding;
}

OUTLINE void fill_by_loops(const member *who, run sites, const diagonal *before, spot into)
{
    const sweep w = begin_sweep(who->scan, sites, before);
    for (int64_t at = 0; at < sites.length * who->scan->stride; at += LANES) {
        site here;
        evaluate(&w, at, who->cells, &here);
        for (int cell = 0; cell < N_READING; cell++) who->totals[cell] = arriving(w.weights, &here, cell);
        store_site(into.planes, into.pitch, into.at + at, who->totals, here.scale);
    }
}

INLINE void fill_run(const member *who, run sites, const diagonal *before, spot into)
{
#if UNROLLED
    if (diagonal_of(sites.first) > 0) {
        const sweep w = begin_sweep(who->scan, sites, before);
        fill_unrolled(who->scan, &w, sites.length * who->scan->stride, into);
        return;
    }
#endif
    fill_by_loops(who, sites, before, into);
}

/* A part is some of the lines; or for two sequences, a stretch of the only one. */
OUTLINE void fill_part(const member *who, const diagonal *next, int part, int n_parts)
{
    const scan *s = who->scan;
    int64_t n = n_lines(&next->sites), first = 0, stop = n;
    if (N_SIDES > 2) {
        first = part_start(s, n, part, n_parts), stop = part_start(s, n, part + 1, n_parts);
        part = 0, n_parts = 1;
    }
    for (int64_t number = first; number < stop; number++) {
        run line = line_in(&next->sites, next->d, number);
        int64_t from = 0, to = line.length;
        if (part > 0) from = part_start(s, line.length, part, n_parts) / (2 * LANES) * (2 * LANES);
        if (part < n_parts - 1) to = part_start(s, line.length, part + 1, n_parts) / (2 * LANES) * (2 * LANES);
        spot into = {next->planes + number * next->line_size, next->pitch, from * s->stride};
        if (from < to) fill_run(who, (run){along_line(line.first, from), to - from}, next->previous, into);
        if (part == 0) pad_before(s, into);
        if (part == n_parts - 1) pad_after(s, into, line.length);
    }
}

/* Give a diagonal its sites. Its planes stay where they are. */
INLINE void shape_diagonal(const scan *s, diagonal *next, const diagonal *before, int64_t d, box sites)
{
    int64_t pitch = pitch_for(s, width_of(&sites));
    *next = (diagonal){before, d, sites, next->planes, pitch, s->n_planes * pitch};
}
