/* The functions of api.h. */
#pragma once

#include "cuts.h"
#include "stream.h"

int64_t hmmc_work_size(const hmmc_job *job)
{
    hmmc_job copy = *job;
    arena space = arena_in(NULL);
    lay_out(&copy, &space);
    return space.used;
}

static scan prepare(hmmc_job *job, void *work)
{
    arena space = arena_in(work);
    scan s = lay_out(job, &space);
    prepare_tables(&s);
    prepare_dense(&s);
    return s;
}

/* Go forward a block at a time, and stop once no piece has a path left. */
static void score_pieces(scan *s)
{
    for (int lane = 0; lane < s->n_lanes; lane++) s->job->scores[s->pieces + lane - s->job->pieces] = -INFINITY;
    do {
        advance(s, least(s->longest, s->base + s->job->block));
        if (s->base > 0 && !any(possible(column_total(s->columns)))) {
            s->job->died_at = s->base;
            return;
        }
    } while (s->base < s->longest && !failed(s));
}

hmmc_status hmmc_score(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    for (int64_t i = 0; i < job->n_pieces && !failed(&s); i += LANES) {
        begin_pieces(&s, job->pieces + i, job->n_pieces - i);
        score_pieces(&s);
    }
    return s.status;
}

static void add_total(const scan *s, int64_t n_slots)
{
    double *counts = s->job->counts;
    for (int64_t slot = 0; slot < n_slots; slot++) counts[slot] += sum_lanes(tallied(&s->total, slot));
    for (int cell = 0; s->total.dense && cell < N_READING; cell++)
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
            counts[edge] += dense_count(s, s->total.dense, cell, edge);
}

hmmc_status hmmc_walk(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    int64_t n_slots = N_CONSTANTS + job->n_rows * ROW_SIZE;
    if (job->counts) {
        memset(job->counts, 0, n_slots * sizeof(double));
        clear_tally(&s, &s.total);
    }
    for (int64_t i = 0; i < job->n_pieces && !failed(&s); i += LANES) {
        begin_pieces(&s, job->pieces + i, job->n_pieces - i);
        (job->schedule == HMMC_CHECKPOINT ? run_checkpoints : run_stream)(&s);
    }
    if (job->counts) add_total(&s, n_slots);
    return s.status;
}

hmmc_status hmmc_find_cuts(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    for (int64_t i = 0; i < job->n_pieces && !failed(&s); i += LANES) find_cuts(&s, job->pieces + i, job->n_pieces - i);
    return s.status;
}
