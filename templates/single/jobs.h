/* The functions of api.h. */
#pragma once

#include "schedules/cuts.h"
#include "schedules/joins.h"
#include "schedules/stream.h"
#include "workspace.h"

void hmmc_describe(hmmc_facts *facts) { *facts = (hmmc_facts){LANES, N_LEAVING, N_LIVE, UNROLL_CELLS, DENSE_EDGES, N_CHAINS}; }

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
    prepare_emissions(&s);
    prepare_transitions(&s, s.wide_trans);
    prepare_dense(&s);
    if (s.prior_rows) *s.weighed_rows = ~(lane_rows){0};
    job->steps = job->live_steps = job->checkpointed = job->folded = 0;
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

static void add_total(scan *s, int64_t n_slots)
{
    double *counts = s->job->counts;
    finish_statistics(s, &s->total);
    for (int64_t slot = 0; slot < n_slots; slot++) counts[slot] += sum_lanes(tallied(s, &s->total, slot));
    for (int cell = 0; s->total.dense && cell < N_READING; cell++)
        for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
            counts[edge] += dense_count(s, s->total.dense, cell, edge);
}

hmmc_status hmmc_walk(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    int64_t n_slots = n_counts(job);
    if (job->counts) {
        memset(job->counts, 0, n_slots * sizeof(double));
        clear_tally(&s.total);
    }
    for (int64_t i = 0; i < job->n_pieces && !failed(&s); i += LANES) {
        begin_pieces(&s, job->pieces + i, job->n_pieces - i);
        (job->schedule == HMMC_CHECKPOINT || (N_CHAINS && job->schedule == HMMC_AUTO) ? run_checkpoints : run_stream)(&s);
    }
    if (job->counts) add_total(&s, n_slots);
    return s.status;
}

hmmc_status hmmc_find_cuts(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    bool any_found = false;
    int64_t widths[2] = {0};
    for (int64_t i = 0; i < job->n_pieces; i++) job->scores[i] = -INFINITY;
    for (int64_t i = 0; i < job->n_pieces && (any_found || i < HOPELESS_CUTS) && !failed(&s); i += LANES)
        any_found |= find_cuts(&s, job->pieces + i, job->n_pieces - i, widths);
    return s.status;
}

hmmc_status hmmc_find_transfers(hmmc_job *job, void *work)
{
    scan s = prepare(job, work);
    for (int64_t i = 0; i < job->n_pieces && !failed(&s); i += LANES)
        find_transfers(&s, job->pieces + i, job->n_pieces - i);
    return s.status;
}

hmmc_status hmmc_join(hmmc_job *job, void *work)
{
    (void)work;
    for (int64_t i = 0; i < job->n_pieces; i++) join_forward(job, i);
    job->marked = job->exits && job->n_paths && ALGEBRA != BEST;
    for (int64_t i = job->n_pieces - 1; i >= 0 && job->exits && !job->marked; i--)
        if (is_joined(job, job->pieces[i].entry)) job->marked = !join_backward(job, &job->pieces[i]);
    for (int64_t i = 0; i < job->n_pieces && job->marked; i++)
        if (is_joined(job, job->pieces[i].entry)) mark_exits(job, job->pieces[i].entry);
    return HMMC_OK;
}

hmmc_status hmmc_follow_marks(hmmc_job *job, void *work)
{
    (void)work;
    for (int64_t i = job->n_pieces - 1; i >= 0; i--)
        if (is_joined(job, job->pieces[i].entry)) follow_marks(job, &job->pieces[i]);
    return HMMC_OK;
}

void hmmc_log_densities(const double *constants, const double *rows, const int32_t *tables, int64_t n, double *logs)
{
#if N_COLUMNS
    for (int64_t first = 0; first < n; first += LANES) {
        vec all[N_TABLES];
        find_log_densities(rows, first, n, constants, all);
        for (int lane = 0; lane < least(LANES, n - first); lane++) logs[first + lane] = all[tables[first + lane]][lane];
    }
#endif
    (void)constants, (void)rows, (void)tables, (void)n, (void)logs;
}
