/* The `stream` schedule: Lam and Meyer's one-pass algorithms. Beside each total, a site carries
 * the counts of the paths that make it up: their expectation, or those of the one path chosen. */
#pragma once

#include "forward.h"

INLINE int64_t carried_plane(int64_t count, int cell) { return N_PLANES + count * N_READING + cell; }

/* One count for the paths that enter a cell, from what s->held has for their sources. */
INLINE vec carried_into(const scan *s, int cell, int64_t slot)
{
    bool enters = slot == start_edge[cell] || (first_edge[cell] <= slot && slot < first_edge[cell + 1]);
    vec count = enters ? s->flows[slot] : splat(0);
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        count += s->flows[edge] * s->held[edge_source[edge]];
    return count;
}

OUTLINE void carry_counts(scan *s, const diagonal *filled, run line)
{
    hmmc_job *job = s->job;
    sweep w = begin_sweep(s, line, filled->previous);
    spot into = stored_at(s, filled, line.first);
    for (int64_t at = 0; at < line.length * s->stride && !failed(s); at += LANES) {
        site here;
        evaluate(&w, at, s->cells, &here);
        mask ends = has_end(s, w.d) ? ending(s, &w, at) : (mask){0};
        bool any_ends = any(ends);
        for (int cell = 0; cell < N_CELLS + any_ends; cell++) find_flows(s, &w, &here, cell, s->path);
        for (int64_t count = 0, slot = job->first_carried; count < job->n_carried; count++, slot++) {
            EACH_READING(cell) {
                int lag = cell_lag[cell];
                vec carried = load(w.source[lag] + carried_plane(count, cell) * w.pitch[lag] + at);
                s->held[cell] = carried + statistic_at(&w, at, cell, slot);
            }
            for (int cell = N_READING; cell < N_CELLS; cell++) s->held[cell] = carried_into(s, cell, slot);
            EACH_READING(cell)
                store(into.planes + carried_plane(count, cell) * into.pitch + at, carried_into(s, cell, slot));
            if (any_ends) job->counts[slot] += sum_lanes(only(ends, carried_into(s, END, slot) * s->record_weights));
        }
    }
}

static void run_stream(scan *s)
{
    for (s->path = 0; s->path < most(s->job->n_paths, 1); s->path++) {
        const diagonal *filled = &s->nothing;
        for (int64_t d = 0; d <= s->last_diagonal; d++) {
            filled = advance(s, filled, d, d + 1, d + 1);
            if (failed(s)) return;
            if (!is_empty(&filled->sites)) hold_letters(s, &filled->sites);
            for (int64_t number = 0; number < n_lines(&filled->sites); number++) {
                run line = line_in(&filled->sites, d, number);
                if (line.length) carry_counts(s, filled, line);
            }
        }
    }
}
