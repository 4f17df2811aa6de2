/* A scan's place in the caller's workspace. */
#pragma once

#include "tally.h"

static void take_checkpoints(scan *s, arena *space)
{
    int64_t block = s->job->block, n_blocks = (s->job->longest + block - 1) / block, levels = 0;
    s->fan_out = least(n_blocks, most(block / 4, 8));
    for (int64_t span = 1; span < n_blocks; span *= s->fan_out) levels++;
    s->checkpoints = TAKE(space, num, levels * s->fan_out * N_CELLS);
}

static void take_priors(scan *s, arena *space)
{
    s->prior_rows = TAKE(space, lane_rows, s->job->block + 1);
    s->weighed_rows = TAKE(space, lane_rows, 1);
    s->class_weights = TAKE(space, num, N_CLASSES);
    s->prior_weights = s->job->priors.weights;
}

static void take_live(scan *s, arena *space)
{
    s->live_columns = TAKE(space, num, (s->job->block + 1) * N_LIVE);
    s->live_shares = TAKE(space, vec, 2 * s->n_walks * N_LIVE);
}

static void take_chains(scan *s, arena *space)
{
    s->chain_weights = TAKE(space, num, LONGEST_SWEEP * N_PHASES);
    s->chain_shares = TAKE(space, vec, N_READING - N_OPEN);
    s->chain_sums = TAKE(space, vec, N_READING - N_OPEN);
}

static void take_trace(scan *s, arena *space)
{
    const hmmc_job *job = s->job;
    int64_t size = round_up(job->block, LANES) * job->trace_width;
    s->trace_width = job->trace_width;
    s->cell_groups = job->cell_names;
    s->trace = TAKE(space, vec, size);
    s->parted_trace = take(space, size * (job->n_paths ? LANES * sizeof(int32_t) : sizeof(double)));
}

static scan lay_out(hmmc_job *job, arena *space)
{
    scan s = {.job = job, .weights = job->weights, .n_walks = most(job->n_paths, 1)};
    int64_t block = job->block;
    s.keys = TAKE(space, uvec, s.n_walks);
    s.columns = TAKE(space, num, (block + 1) * N_CELLS + 8);
    s.factors = TAKE(space, vec, block / RESCALE_EVERY + 2);
    take_emissions(&s, space);
    if (job->priors.n_stretches) take_priors(&s, space);
    if (LIVE) take_live(&s, space);
    if (N_CHAINS) take_chains(&s, space);
    if (ALGEBRA == WIDE) s.wide_trans = TAKE(space, constant, N_CONSTANTS);
    if (DENSE) {
        s.dense_forward = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
        s.dense_backward = TAKE(space, vec, N_PLACES * N_PLACES / LANES);
    }
    s.emit = TAKE(space, vec, N_LOOKED_UP);
    s.seen = TAKE(space, vec, N_LOOKED_UP);
    s.visits = TAKE(space, vec, N_CELLS);
    s.beta = TAKE(space, num, N_PLACES);
    s.into = TAKE(space, num, N_PLACES);
    s.running = TAKE(space, double, N_CELLS + 1);
    s.visitors = TAKE(space, visitor, N_CELLS * LANES);
    s.shares = TAKE(space, vec, 2 * s.n_walks * N_CELLS);
    if (job->counts) s.total = take_tally(&s, space, false);
    if (job->trace_width) take_trace(&s, space);
    if (job->transfers) s.runs = TAKE(space, run, N_LEAVING);
    if (job->schedule == HMMC_STREAM) {
        s.scratch = take_tally(&s, space, true);
        s.carried = TAKE(space, vec, s.n_walks * N_CELLS * job->n_carried);
        s.next_carried = TAKE(space, vec, s.n_walks * N_CELLS * job->n_carried);
    } else {
        take_checkpoints(&s, space);
    }
    return s;
}
