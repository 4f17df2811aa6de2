/* The functions of api.h. */
#pragma once

#include "checkpoint.h"
#include "stream.h"

int64_t hmmc_work_size(const hmmc_job *job)
{
    hmmc_job copy = *job;
    arena space = arena_in(NULL);
    scan s;
    lay_out(&s, &copy, &space);
    return space.used;
}

static void begin_pairs(scan *s, int64_t first)
{
    s->pairs = s->job->pairs + first;
    s->n_pairs = least(s->stride, s->job->n_pairs - first);
    s->sides[0].held = s->sides[1].held = NO_SITES;
    s->last_diagonal = 0;
    for (int pair = 0; pair < s->n_pairs; pair++) {
        s->last_diagonal = most(s->last_diagonal, s->pairs[pair].n + s->pairs[pair].m);
        s->job->scores[first + pair] = -INFINITY;
    }
    EACH_LANE(lane) s->record_weights[lane] = RECORD_WEIGHT(s->job, s->pairs[least(lane, s->n_pairs - 1)].record);
    s->most_i = s->most_j = s->last_diagonal;
}

static void run_forward(scan *s) { advance(s, &s->nothing, 0, s->last_diagonal + 1, INT64_MAX); }

static hmmc_status run_job(hmmc_job *job, void *work, void (*run)(scan *))
{
    arena space = arena_in(work);
    scan s;
    lay_out(&s, job, &space);
    prepare_diagonals(&s);
    if (run == run_checkpoints && !job->n_paths) prepare_expectations(&s);
    memset(s.edge_counts, 0, N_EDGES * sizeof(vec));
    for (int64_t first = 0; first < job->n_pairs && !failed(&s); first += s.stride) {
        begin_pairs(&s, first);
        run(&s);
    }
    for (int edge = 0; job->counts && edge < N_EDGES; edge++) job->counts[edge] += sum_lanes(s.edge_counts[edge]);
    return s.status;
}

hmmc_status hmmc_score(hmmc_job *job, void *work) { return run_job(job, work, run_forward); }

hmmc_status hmmc_walk(hmmc_job *job, void *work)
{
    if (job->counts) memset(job->counts, 0, job->n_slots * sizeof(double));
    for (const hmmc_pair *pair = job->pairs; job->letter_posteriors && pair < job->pairs + job->n_pairs; pair++)
        memset(job->letter_posteriors + pair->output * job->n_groups, 0,
               (pair->n + pair->m) * job->n_groups * sizeof(double));
    return run_job(job, work, job->schedule == HMMC_STREAM ? run_stream : run_checkpoints);
}
