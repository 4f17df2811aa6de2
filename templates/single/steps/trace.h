/* Recording where a walk goes: decoded and sampled paths, and posteriors. */
#pragma once

#include "../emissions/seam.h"

OUTLINE void list_silent_visit(scan *s, int64_t t, int cell, int lane)
{
    hmmc_list *list = s->job->silent_visits;
    const hmmc_piece *piece = &s->pieces[lane];
    if (!append(list, piece - s->job->pieces) || !append(list, piece->position + t) || !append(list, cell))
        s->status = HMMC_NO_MEMORY;
}

OUTLINE void list_silent_visits(scan *s, int64_t t, int cell, vec visits)
{
    for (int lane = 0; lane < s->n_lanes; lane++)
        if (visits[lane] != 0) list_silent_visit(s, t, cell, lane);
}

/* Record each cell's probability of being visited in column t > 0. */
INLINE void trace_column(scan *s, int64_t t, const vec *visits)
{
    const hmmc_job *job = s->job;
    if (job->n_paths) {
        vec visited = {0};
        UNROLL_IF_SMALL for (int cell = 1; cell < N_READING; cell++) visited += visits[cell] * (double)cell;
        s->trace[t - 1 - s->base] = visited;
    } else {
        vec *groups = s->trace + (t - 1 - s->base) * job->trace_width;
        memset(groups, 0, job->trace_width * sizeof *groups);
        UNROLL_IF_SMALL for (int cell = 0; cell < N_OPEN; cell++)
            if (job->cell_names[cell] >= 0) groups[job->cell_names[cell]] += visits[cell];
    }
    if (job->silent_visits)
        UNROLL_IF_SMALL for (int cell = N_READING; cell < N_CELLS; cell++)
            if (any((uvec)visits[cell])) list_silent_visits(s, t, cell, visits[cell]);
}

/* Turn the trace of paths into one run of `pitch` cells for each lane. */
INLINE void part_paths(const vec *trace, int64_t pitch, int32_t *cells)
{
    for (int64_t first = 0; first < pitch; first += LANES) {
        vec square[LANES];
        UNROLL EACH_LANE(i) square[i] = trace[first + i];
        transpose(square, LANES);
        UNROLL EACH_LANE(lane) *(lane_ints *)(cells + lane * pitch + first) = to_ints(square[lane]);
    }
}

INLINE void write_lane(scan *s, int lane, const void *values, int64_t steps, int64_t size)
{
    if (!write_store(s->job->trace, (s->pieces[lane].output + s->base) * size, values, steps * size))
        s->status = HMMC_IO_ERROR;
}

static void write_paths(scan *s, int64_t to)
{
    int64_t pitch = round_up(to - s->base, LANES);
    memset(s->trace + (to - s->base), 0, (pitch - (to - s->base)) * sizeof(vec));
    part_paths(s->trace, pitch, s->parted_trace);
    for (int lane = 0; lane < s->n_lanes; lane++) {
        int32_t *cells = (int32_t *)s->parted_trace + lane * pitch;
        int64_t steps = steps_of(s, lane, s->base, to);
#if LIVE
        for (int64_t i = 0; i < steps; i++)
            if (*is_live(s, s->base + i)) cells[i] = live_cells[letter_at(s, s->base + i, lane) * N_LIVE + cells[i]];
#elif HAS_COPIES
        for (int64_t i = 0; i < steps; i++) cells[i] = cell_original[cells[i]];
#endif
        write_lane(s, lane, cells, steps, sizeof *cells);
    }
}

static void write_posteriors(scan *s, int64_t to)
{
    double *groups = s->parted_trace;
    for (int lane = 0; lane < s->n_lanes; lane++) {
        int64_t steps = steps_of(s, lane, s->base, to), width = s->job->trace_width;
        for (int64_t i = 0; i < steps * width; i++) groups[i] = s->trace[i][lane];
        write_lane(s, lane, groups, steps, width * sizeof *groups);
    }
}

/* Hand over the trace of the steps from the block's base to `to`. */
OUTLINE void write_trace(scan *s, int64_t to) { (s->job->n_paths ? write_paths : write_posteriors)(s, to); }
