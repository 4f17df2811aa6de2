/* Filling diagonals, one after the other. */
#pragma once

#include "unrolled.h"
#include "workspace.h"

#define CHECK_EVERY 64    /* diagonals between looks at the CPU's flags */
#define LEAST_PART 12000  /* edges; a thread's part must take longer than handing it over */

/* Make the sites impossible that lie from `from` to `to` doubles into a line. */
INLINE void clear_sites(const scan *s, spot line, int64_t from, int64_t to)
{
    for (int64_t at = from; at < to; at += LANES) {
        EACH_READING(cell) store_cell(line.planes + at, line.pitch, cell, ZERO);
        store_scale(line.planes, line.pitch, at, (lane_ints){0} + NO_SCALE);
        for (int64_t plane = N_PLANES; plane < s->n_planes; plane++) store(line.planes + plane * line.pitch + at, splat(0));
    }
}

static void prepare_diagonals(scan *s)
{
    s->nothing.previous = &s->nothing, s->nothing.planes += s->padding;
    EACH_SIDE(side) s->nothing.sites.of[side] = (range){0, -1};
    clear_sites(s, (spot){s->nothing.planes, s->nothing.pitch, 0}, -s->padding, s->nothing.pitch - s->padding);
    for (int slot = 0; slot < N_KEPT; slot++) s->ring[slot].planes += s->padding;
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
    if (N_SIDES > 2) first = n * part / n_parts, stop = n * (part + 1) / n_parts, part = 0, n_parts = 1;
    for (int64_t number = first; number < stop; number++) {
        run line = line_in(&next->sites, next->d, number);
        int64_t from = 0, to = line.length, size = line.length * s->stride;
        if (part > 0) from = line.length * part / n_parts / (2 * LANES) * (2 * LANES);
        if (part < n_parts - 1) to = line.length * (part + 1) / n_parts / (2 * LANES) * (2 * LANES);
        spot into = {next->planes + number * next->line_size, next->pitch, from * s->stride};
        if (from < to) fill_run(who, (run){along_line(line.first, from), to - from}, next->previous, into);
        if (part == 0) clear_sites(s, into, -round_up(OVERHANG * s->stride, LANES), 0);
        if (part == n_parts - 1) clear_sites(s, into, size, size + s->padding);
    }
}

OUTLINE void score_ends(scan *s, int64_t d, const diagonal *before)
{
    for (int pair = 0; pair < s->n_pairs; pair++) {
        sweep w;
        site here;
        if (letters_of(s->pairs + pair) != d || !allows_end(s->job, s->pairs + pair)) continue;
        int lane = evaluate_one(s, pair, end_of(s->pairs + pair), before, &w, &here);
        double score = log_of(arriving(w.weights, &here, END), lane) + here.scale[lane] * (SCALE_BITS * LN2);
        s->job->scores[s->pairs + pair - s->job->pairs] = score;
    }
}

/* Fill diagonals [from, to), and return the last. Those from `keep` on stay on the stack. */
static const diagonal *advance(scan *s, const diagonal *before, int64_t from, int64_t to, int64_t keep)
{
    int64_t done = 0;
    watch_range(FORWARD_FAULTS);
    for (int64_t d = from; d < to && !failed(s); d++) {
        box sites = needed(s, d);
        int64_t pitch = pitch_for(s, width_of(&sites)), area = n_lines(&sites) * width_of(&sites);
        diagonal *next = &s->ring[d % N_KEPT];
        if (d >= keep) {
            next = TAKE(&s->stack, diagonal, 1);
            next->planes = TAKE(&s->stack, double, n_lines(&sites) * s->n_planes * pitch) + s->padding;
        }
        *next = (diagonal){before, d, sites, next->planes, pitch, s->n_planes * pitch};
        if (area) hold_letters(s, &sites);
        int n_parts = s->crew_size > 1 ? least(s->crew_size, area * s->stride * (N_EDGES + N_CELLS) / LEAST_PART) : 1;
        if (n_parts > 1)
            fill_together(s, fill_part, next, n_parts);
        else
            fill_part(s->crew, next, 0, 1);
        if (has_end(s, d)) score_ends(s, d, before);
        box whole = s->job->narrows && !s->is_confined ? before_end(s->farthest, d) : sites;
        done += n_lines(&whole) * width_of(&whole) * s->n_pairs;
        if (d % CHECK_EVERY == 0 || d == to - 1) {
            s->job->progress += done, done = 0;
            if (left_range(FORWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
        }
        before = next;
    }
    return before;
}
