/* Recording where a walk goes: decoded and sampled paths, and posteriors. */
#pragma once

#include "letters.h"
#include "tables.h"

OUTLINE void list_silent_visit(scan *s, int64_t t, int cell, vec visits)
{
    hmmc_list *list = s->job->silent_visits;
    for (int lane = 0; lane < s->n_lanes; lane++) {
        if (visits[lane] == 0) continue;
        const hmmc_piece *piece = &s->pieces[lane];
        if (!append(list, piece - s->job->pieces) || !append(list, piece->position + t) || !append(list, cell))
            s->status = HMMC_NO_MEMORY;
    }
}

/* Record each cell's probability of being visited in column t. */
INLINE void trace_column(scan *s, int64_t t, const vec *visits)
{
    const hmmc_job *job = s->job;
    if (t > 0 && job->n_paths) {
        vec visited = {0};
        UNROLL_IF_SMALL for (int cell = 1; cell < N_READING; cell++) visited += visits[cell] * (double)cell;
        s->trace[t - 1 - s->base] = visited;
    } else if (t > 0) {
        vec *groups = s->trace + (t - 1 - s->base) * job->trace_width;
        memset(groups, 0, job->trace_width * sizeof *groups);
        UNROLL_IF_SMALL for (int cell = 0; cell < N_READING; cell++)
            if (job->cell_names[cell] >= 0) groups[job->cell_names[cell]] += visits[cell];
    }
    if (job->silent_visits)
        UNROLL_IF_SMALL for (int cell = N_READING; cell < N_CELLS; cell++)
            if (any((uvec)visits[cell])) list_silent_visit(s, t, cell, visits[cell]);
}

/* Hand over the trace of the steps from the block's base to `to`. */
OUTLINE void write_trace(scan *s, int64_t to)
{
    const hmmc_job *job = s->job;
    int64_t size = job->n_paths ? sizeof(int32_t) : job->trace_width * sizeof(double);
    for (int lane = 0; lane < s->n_lanes; lane++) {
        int64_t steps = steps_of(s, lane, s->base, to);
        if (job->n_paths) {
            int32_t *names = (int32_t *)s->trace_lane;
            for (int64_t i = 0; i < steps; i++)
                names[i] = job->cell_names[(EDGES_READ ? s->rows[i][lane] * N_CELLS : 0) + (int)s->trace[i][lane]];
        } else {
            for (int64_t i = 0; i < steps * job->trace_width; i++) s->trace_lane[i] = s->trace[i][lane];
        }
        if (!write_store(job->trace, (s->pieces[lane].output + s->base) * size, s->trace_lane, steps * size))
            s->status = HMMC_IO_ERROR;
    }
}
