/* The functions of api.h. */
#pragma once

#include "checkpoint.h"
#include "corridor.h"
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
    s->farthest = (point){{0}};
    s->first_end = INT64_MAX, s->last_diagonal = 0, s->is_confined = s->job->band >= 0;
    for (const hmmc_pair *pair = s->pairs; pair < s->pairs + s->n_pairs; pair++) {
        reach(s, end_of(pair));
        s->first_end = least(s->first_end, letters_of(pair));
        s->last_diagonal = most(s->last_diagonal, letters_of(pair));
        s->is_confined |= pair->tube >= 0;
        s->job->scores[pair - s->job->pairs] = -INFINITY;
    }
    s->corner = s->farthest;
    s->needs_masks = s->is_confined && (N_SIDES > 2 || s->stride > 1);
    EACH_SIDE(side) s->sides[side].held = s->set_aside[side].held = NO_SITES;
    EACH_LANE(lane) s->record_weights[lane] = RECORD_WEIGHT(s->job, s->pairs[least(lane, s->n_pairs - 1)].record);
}

static hmmc_status run_job(hmmc_job *job, void *work, void (*schedule)(scan *))
{
    arena space = arena_in(work);
    scan s;
    lay_out(&s, job, &space);
    prepare_diagonals(&s);
    if (schedule == run_checkpoints && !job->n_paths) prepare_expectations(&s);
    memset(s.edge_counts, 0, N_EDGES * sizeof(vec));
    gather_crew(&s);
    for (int64_t first = 0; first < job->n_pairs && !failed(&s); first += s.stride) {
        begin_pairs(&s, first);
        find_corridor(&s);
        schedule(&s);
    }
    dismiss_crew(&s);
    for (int edge = 0; job->counts && edge < N_EDGES; edge++) job->counts[edge] += sum_lanes(s.edge_counts[edge]);
    return s.status;
}

hmmc_status hmmc_score(hmmc_job *job, void *work) { return run_job(job, work, run_forward); }

hmmc_status hmmc_walk(hmmc_job *job, void *work)
{
    if (job->counts) memset(job->counts, 0, job->n_slots * sizeof(double));
    for (const hmmc_pair *pair = job->pairs; job->letter_posteriors && pair < job->pairs + job->n_pairs; pair++)
        memset(job->letter_posteriors + pair->output * job->n_groups, 0, letters_of(pair) * job->n_groups * sizeof(double));
    return run_job(job, work, job->schedule == HMMC_STREAM ? run_stream : run_checkpoints);
}
