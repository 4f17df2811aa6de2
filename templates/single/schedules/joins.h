/* Joining the pieces of a record that does not forget.
 *
 * A piece is run once from each cell that may be live at its entry. That gives its *transfer*: the
 * logarithm of the probability of the piece, from each cell to each cell or to the end state.
 * Pieces that follow each other over joined cuts make a chain, and a forward and a backward pass
 * over the chain's transfers give the columns and the walks at those cuts. No window is trusted.
 */
#pragma once

#include "block.h"

#define TRANSFER_ROW (N_CELLS + 1)
#define OWN_ENTRY 0 /* the one row of a chain's first piece, whose entry is known */

INLINE bool is_joined(const hmmc_job *job, int64_t cut) { return cut >= 0 && job->joined[cut]; }

INLINE double *transfer_of(const hmmc_job *job, const hmmc_piece *piece)
{
    return job->transfers + piece->output * N_CELLS * TRANSFER_ROW;
}

/* Give run i the i-th cell of each lane that can read the letter before the piece, and leave.
 * Return the number of runs. */
static int begin_runs(scan *s, const hmmc_piece *pieces, int n)
{
    hmmc_piece steps[LANES];
    for (int lane = 0; lane < n; lane++) {
        steps[lane] = pieces[lane];
        steps[lane].length = is_joined(s->job, pieces[lane].entry);
        steps[lane].offset--, steps[lane].position--;
        steps[lane].entry = -1;
    }
    begin_pieces(s, steps, n);
    s->starts = (mask){0};
    s->all_start = false;
    for (int cell = 0; cell < N_CELLS; cell++) s->columns[cell] = ONE;
    go_forward(s, 0, 1);
    for (int cell = 0; N_COLUMNS && cell < N_CELLS; cell++) column(s, 1)[cell] = ONE; /* its weight may have been dropped */

    int n_runs = 1;
    for (run *each = s->runs; each < s->runs + N_LEAVING; each++) {
        *each = (run){0};
        for (int cell = 0; cell < N_CELLS; cell++) each->column[cell] = ZERO;
    }
    for (int lane = 0; lane < n; lane++)
        for (int cell = 0, i = 0; steps[lane].length && cell < N_CELLS; cell++) {
            if (!cell_leaves[cell] || !possible(column(s, 1)[cell])[lane]) continue;
            set_log(&s->runs[i].column[cell], lane, 0);
            s->runs[i++].source[lane] = cell;
            n_runs = most(n_runs, i);
        }

    mask own = {0};
    for (int lane = 0; lane < n; lane++) {
        steps[lane] = pieces[lane];
        if (is_joined(s->job, pieces[lane].entry))
            steps[lane].entry = -1; /* that column is not known yet */
        else
            own[lane] = UINT64_MAX, s->runs->source[lane] = OWN_ENTRY;
    }
    begin_pieces(s, steps, n);
    s->pieces = pieces;
    s->starts &= own;
    s->all_start = false;
    for (int cell = 0; cell < N_CELLS; cell++)
        s->runs->column[cell] = choose(own, s->columns[cell], s->runs->column[cell]);
    return n_runs;
}

/* Take a run through the steps [from, to), which have been read. Its column then sums to 1. */
static void continue_run(scan *s, run *each, int64_t from, int64_t to)
{
    memcpy(column(s, from), each->column, sizeof each->column);
    sweep_steps_forward(s, from, to);
    num total = column_total(column(s, to));
    vec factors = log_factors(s, from, to);
    for (int cell = 0; cell < N_CELLS; cell++) each->column[cell] = tidy(over(column(s, to)[cell], total));
    for (int lane = 0; lane < s->n_lanes; lane++)
        each->log_total[lane] += log_of(total, lane) - (long double)factors[lane] * FACTOR_UNIT;
}

/* Store the transfer of a piece that ends at column t. Its rows are given relative to the likeliest,
 * which is the piece's score for now. So those that compete are small, and BEST's stay exact. */
static void export_transfer(scan *s, int n_runs, int lane, int64_t t)
{
    const hmmc_piece *piece = &s->pieces[lane];
    double *transfer = transfer_of(s->job, piece);
    long double top = -INFINITY;
    for (int i = 0; i < n_runs; i++) top = fmaxl(top, s->runs[i].log_total[lane]);
    s->job->scores[piece - s->job->pieces] = top + s->log_taken_out[lane];
    for (int i = 0; i < N_CELLS * TRANSFER_ROW; i++) transfer[i] = -INFINITY;
    for (const run *each = s->runs; each < s->runs + n_runs; each++) {
        if (each->log_total[lane] == -INFINITY) continue;
        double *row = transfer + each->source[lane] * TRANSFER_ROW, offset = each->log_total[lane] - top;
        for (int cell = 0; cell < N_CELLS; cell++) row[cell] = offset + log_of(each->column[cell], lane);
        row[END] = offset + log_of(arriving(s, END, (origin){each->column, t}), lane);
    }
}

static void find_transfers(scan *s, const hmmc_piece *pieces, int64_t n_pieces)
{
    s->probing = true;
    int n_runs = begin_runs(s, pieces, least(n_pieces, LANES));
    mask starts = s->starts;
    for (int64_t from = 0, to; from < s->longest && !failed(s); from = to) {
        to = next_end(s, from, from + s->job->block);
        s->base = from;
        watch_range(FORWARD_FAULTS);
        read_steps(s, from, to);
        s->log_taken_out += log_taken_out(s, from, to);
        for (int i = 0; i < n_runs; i++) {
            s->starts = i ? (mask){0} : starts;
            continue_run(s, &s->runs[i], from, to);
        }
        for (int lane = 0; lane < s->n_lanes; lane++)
            if (pieces[lane].length == to) export_transfer(s, n_runs, lane, to);
        if (left_range(FORWARD_FAULTS)) s->status = HMMC_OUT_OF_RANGE;
    }
}

/* ln P(the piece begins in `source` and leads to `target`), less a constant. */
INLINE double log_passage(const hmmc_job *job, const hmmc_piece *piece, int source, int target)
{
    double entry = is_joined(job, piece->entry) ? job->entries[piece->entry * N_CELLS + source] : 0;
    return entry + transfer_of(job, piece)[source * TRANSFER_ROW + target];
}

static double log_arriving(const hmmc_job *job, const hmmc_piece *piece, int target)
{
    double total = -INFINITY;
    for (int source = 0; source < N_CELLS; source++) total = log_plus(total, log_passage(job, piece, source, target));
    return total;
}

/* Complete a piece's score, and pass on the column that it reaches. */
static void join_forward(hmmc_job *job, int64_t i)
{
    const hmmc_piece *piece = &job->pieces[i];
    if (piece->exit < 0) {
        job->scores[i] += log_arriving(job, piece, END);
        return;
    }
    double *reached = job->reached + piece->exit * N_CELLS, total = -INFINITY;
    for (int cell = 0; cell < N_CELLS; cell++) total = log_plus(total, reached[cell] = log_arriving(job, piece, cell));
    for (int cell = 0; total > -INFINITY && cell < N_CELLS; cell++) reached[cell] -= total;
    if (is_joined(job, piece->exit)) memcpy(job->entries + piece->exit * N_CELLS, reached, N_CELLS * sizeof(double));
    job->scores[i] += total;
}

/* Take a piece's one walk from its exit to its entry: the posterior, or for BEST the best path.
 * Return false if several paths are best. */
static bool join_backward(hmmc_job *job, const hmmc_piece *piece)
{
    double *before = memset(job->exits + piece->entry * N_CELLS, 0, N_CELLS * sizeof(double));
    int n_best = 0;
    for (int target = 0; target <= END; target++) {
        double share = piece->exit < 0 ? target == END : target < END ? job->exits[piece->exit * N_CELLS + target] : 0;
        double total = share > 0 ? log_arriving(job, piece, target) : -INFINITY, whole = 0, parts[N_CELLS];
        if (total == -INFINITY) continue;
        for (int source = 0; source < N_CELLS; source++) {
            double below = log_passage(job, piece, source, target) - total;
            whole += parts[source] = ALGEBRA == BEST ? below == 0 : exp(below);
            n_best += below == 0;
        }
        for (int source = 0; source < N_CELLS; source++) before[source] += share * parts[source] / whole;
    }
    return ALGEBRA != BEST || n_best <= 1;
}

/* A sampled path follows from its draws, and a tied one from the order of the edges, so transfers
 * cannot tell where it goes. Instead each live cell of a joined cut gets a share that is one bit of
 * a whole number, its mark. Shares only move and add up, so one walk tells where all of them arrive. */
INLINE double mark_of(const hmmc_job *job, int64_t cut, int cell)
{
    int rank = 0;
    for (int before = 0; before < cell; before++) rank += cell_leaves[before];
    return cell_leaves[cell] && job->entries[cut * N_CELLS + cell] > -INFINITY ? (double)(1ull << rank) : 0;
}

static void mark_exits(hmmc_job *job, int64_t cut)
{
    for (int64_t i = 0; i < job->n_paths * N_CELLS; i++)
        job->exits[cut * job->n_paths * N_CELLS + i] = mark_of(job, cut, i % N_CELLS);
}

/* Given where a piece's paths leave it, find where they enter it. */
static void follow_marks(hmmc_job *job, const hmmc_piece *piece)
{
    for (int64_t path = 0; path < job->n_paths; path++) {
        int64_t entry = (piece->entry * job->n_paths + path) * N_CELLS;
        uint64_t mark = !is_joined(job, piece->exit); /* such a walk had its true share of 1 */
        for (int cell = 0; is_joined(job, piece->exit) && cell < N_CELLS; cell++)
            if (job->exits[(piece->exit * job->n_paths + path) * N_CELLS + cell] > 0)
                mark = mark_of(job, piece->exit, cell);
        for (int cell = 0; cell < N_CELLS; cell++)
            job->exits[entry + cell] = ((uint64_t)job->arrivals[entry + cell] & mark) != 0;
    }
}
