/* Filling diagonals, one after the other. */
#pragma once

#include "leaps.h"

#define CHECK_EVERY 64    /* diagonals between looks at the CPU's flags */
#define LEAST_PART 12000  /* edges; a thread's part must take longer than handing it over */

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

/* With `keeps`, it stays on the stack. */
INLINE const diagonal *fill_diagonal(scan *s, const diagonal *before, int64_t d, bool keeps)
{
    box sites = needed(s, d);
    int64_t area = n_lines(&sites) * width_of(&sites);
    diagonal *next = &s->ring[d % RING_SIZE];
    if (keeps) {
        next = TAKE(&s->stack, diagonal, 1);
        next->planes = TAKE(&s->stack, double, n_lines(&sites) * s->n_planes * pitch_for(s, width_of(&sites))) + s->padding;
    }
    shape_diagonal(s, next, before, d, sites);
    if (area) hold_letters(s, &sites);
    int n_parts = s->crew_size > 1 ? least(s->crew_size, area * s->stride * (N_EDGES + N_CELLS) / LEAST_PART) : 1;
    if (n_parts > 1)
        fill_together(s, fill_part, next, n_parts);
    else
        fill_part(s->crew, next, 0, 1);
    if (has_end(s, d)) score_ends(s, d, before);
    return next;
}

/* Fill diagonals [from, to), and return the last. Those from `keep` on stay on the stack. */
static const diagonal *advance(scan *s, const diagonal *before, int64_t from, int64_t to, int64_t keep)
{
    int64_t stop = least(least(to, keep), s->first_end);
    bool leaps = CAN_LEAP && s->crew_size > 1 && s->stride == 1;
    watch_range(FORWARD_FAULTS);
    for (int64_t d = from, checked = from; d < to && !failed(s);) {
        const diagonal *landing = leaps && stop - d >= 3 * REACH ? leap(s, before, d, stop) : NULL;
        before = landing ? landing : fill_diagonal(s, before, d, d >= keep);
        d = before->d + 1;
        if (d - checked < CHECK_EVERY && d < to) continue;
        /* Progress counts the sites that a corridor leaves out, too. */
        box whole = s->is_confined ? before->sites : before_end(s->farthest, before->d);
        s->job->progress += (d - checked) * n_lines(&whole) * width_of(&whole) * s->n_pairs;
        checked = d;
        if (left_range(FORWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
    }
    return before;
}
