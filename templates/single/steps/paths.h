/* Walks along one path each, by loops: Viterbi training, stochastic EM, decoding and sampling.
 * A path is in one cell at a time, so a step costs only the edges into that cell. */
#pragma once

#include "../../common/detours.h"
#include "../../common/random.h"
#include "forward.h"
#include "trace.h"

INLINE uvec path_key(const scan *s, const walkers *w, int64_t walk)
{
    int64_t path = w->first_path + walk;
    return s->keys[path < s->n_walks ? path : path - s->n_walks];
}

/* Reading cells share one draw per step, so that their walks merge. */
INLINE vec draw_for(uvec key, int cell, int64_t t) { return draw_at(key, t, cell < N_READING ? 0 : cell); }

#define DRAWN_AHEAD 32

/* The reading cells' draw for step t of a sweep back through [first, last). They are made in
 * batches, or each step would wait for its own. */
INLINE vec drawn_ahead(uvec key, int64_t t, int64_t first, int64_t last, vec *draws)
{
    if (ALGEBRA == BEST) return splat(0);
    uint64_t drawn = (uint64_t)(last - 1 - t) % DRAWN_AHEAD;
    for (int i = 0; drawn == 0 && i < least(DRAWN_AHEAD, t + 1 - first); i++) draws[i] = draw_for(key, 0, t - i);
    return load(&draws[drawn]);
}

/* Fill in one lane's running totals over the edges into a cell, that from the start state first. */
INLINE void add_up_edges(const scan *s, int cell, origin from, int lane, double *running)
{
#if ALGEBRA == WIDE
    num whole = arriving(s, cell, from);
    double total = *running = plain(over(from_start(s, cell, from), whole))[lane];
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        *++running = total += plain(over(along(s, edge, from), whole))[lane];
#else
    const double *values = (const double *)from.cells + lane;
    double total = *running = opens(cell, from) && s->starts[lane] ? edge_weight(s, start_edge[cell], 0, lane) : NO_WEIGHT;
    for (int edge = first_edge[cell]; edge < first_edge[cell + 1]; edge++)
        *++running = total = weight_plus(total, WEIGHT_TIMES(values[edge_source[edge] * LANES], edge_weight(s, edge, from.t, lane)));
#endif
}

/* The first of n running totals to reach the threshold: a binary search, without branches. */
INLINE int first_to_reach(const double *running, int n, double draw)
{
    double total = running[n - 1];
    int first = 0;
    for (; n > 1; n -= n / 2) {
        double middle = running[first + n / 2 - 1];
        first += n / 2 * (ALGEBRA == BEST ? middle < total : middle <= total * draw);
    }
    return first;
}

/* The edge that a path of the K best takes, given the best one. */
OUTLINE int choose_detour(const scan *s, visitor v, origin from, int best)
{
    const hmmc_detours *detours = &s->job->detours;
    hmmc_detour_walk *walk = walk_of(detours, s->pieces[v.lane].record);
    double top = log_of(arriving(s, v.cell, from), v.lane);
    if (start_edge[v.cell] != best) offer_detour(detours, walk, start_edge[v.cell], top - log_of(from_start(s, v.cell, from), v.lane));
    for (int edge = first_edge[v.cell]; edge < first_edge[v.cell + 1]; edge++)
        if (edge != best) offer_detour(detours, walk, edge, top - log_of(along(s, edge, from), v.lane));
    return take_edge(detours, walk, best);
}

/* The edge by which a visitor came, as `threshold` describes it; -1 if its cell is impossible. */
INLINE int choose_edge(const scan *s, visitor v, origin from, double draw)
{
    if (is_empty(s, from)) return possible(from_start(s, v.cell, from))[v.lane] ? start_edge[v.cell] : -1;
    if (v.cell >= N_OPEN && v.cell < N_READING) return first_edge[v.cell];
    int n_edges = first_edge[v.cell + 1] - first_edge[v.cell];
    add_up_edges(s, v.cell, from, v.lane, s->running);
    if (s->running[n_edges] == NO_WEIGHT) return -1;
    int chosen = first_to_reach(s->running, n_edges + 1, draw);
    int edge = chosen ? first_edge[v.cell] + chosen - 1 : start_edge[v.cell];
    return takes_detours(&s->job->detours) ? choose_detour(s, v, from, edge) : edge;
}

/* The same where all edges exist, for as many of the next visitors as are in different lanes.
 * Fill in `edges` by lane, and return how many visitors that served. */
INLINE int choose_edges(const scan *s, const visitor *visitors, int n, origin from, vec draw, int *edges)
{
    int firsts[LANES] = {0}, n_served = 0;
    for (unsigned taken = 0; n_served < n && !(taken >> visitors[n_served].lane & 1); n_served++) {
        taken |= 1 << visitors[n_served].lane;
        firsts[visitors[n_served].lane] = first_edge[visitors[n_served].cell];
    }
    num total = ZERO, *running = s->into;
    for (int first = 0; first < N_CELLS; first += LANES) {
        vec weights[LANES];
        UNROLL EACH_LANE(lane) weights[lane] = load(s->weights + firsts[lane] + first);
        transpose(weights, LANES);
        UNROLL EACH_LANE(i)
            if (first + i < N_CELLS)
                running[first + i] = total = plus(total, times(from.cells[first + i], weigh(weights[i])));
    }
    num limit = threshold(total, draw);
    vec later[2] = {{0}}; /* edges after the chosen one */
    for (int source = 0; source < N_CELLS - 1; source += 2)
        UNROLL for (int i = 0; i < 2; i++)
            if (source + i < N_CELLS - 1) later[i] += if_reached(running[source + i], limit, splat(1));
    vec chosen = N_CELLS - 1 - later[0] - later[1];
    EACH_LANE(lane) edges[lane] = possible(total)[lane] ? firsts[lane] + (int)chosen[lane] : -1;
    return n_served;
}

/* Take a visitor back along an edge from column t, and count that. Return whether it is in a cell again. */
INLINE bool step_back(const scan *s, visitor *v, int edge, int64_t t, tally *counts)
{
    if (edge < 0) return false;
    if (counts) (*edge_count(s, counts, edge, t))[v->lane] += v->share;
    if (edge >= first_edge[END + 1]) return false; /* it came from the start state */
    v->cell = edge_source[edge];
    return true;
}

/* Take a visitor through silent cells, to the cell that read the column's letter. */
INLINE bool leave_silent(scan *s, visitor *v, origin same, uvec key, const walkers *w)
{
    while (v->cell >= N_READING) {
        if (w->traced && s->job->silent_visits) list_silent_visit(s, same.t, v->cell, v->lane);
        double draw = draw_for(key, v->cell, same.t)[v->lane];
        if (!step_back(s, v, choose_edge(s, *v, same, draw), same.t, w->counts)) return false;
    }
    return true;
}

/* List the cells and lanes that hold a share, and return how many there are. */
static int list_visitors(const scan *s, const vec *shares)
{
    int n = 0;
    for (int cell = 0; cell < N_CELLS; cell++)
        if (any((uvec)shares[cell]))
            EACH_LANE(lane) if (shares[cell][lane] > 0) s->visitors[n++] = (visitor){cell, lane, 0};
    return n;
}

INLINE double *share_of(vec *shares, visitor v) { return (double *)&shares[v.cell] + v.lane; }

INLINE void take_shares(const scan *s, int n, vec *shares)
{
    for (visitor *v = s->visitors; v < s->visitors + n; v++) {
        v->share = *share_of(shares, *v);
        *share_of(shares, *v) = 0;
    }
}

/* Bring n visitors to the reading cells of column t + 1, and count and trace what they read.
 * Return how many are left. */
INLINE int read_visitors(scan *s, int n, int64_t t, uvec key, const walkers *w)
{
    int n_left = 0;
    if (w->traced) s->trace[t - s->base] = splat(0);
    for (int i = 0; i < n; i++) {
        visitor v = s->visitors[i];
        if (!leave_silent(s, &v, origin_at(s, t + 1), key, w)) continue;
        if (w->traced) s->trace[t - s->base][v.lane] = v.cell;
        if (w->counts && cell_table[v.cell] >= 0)
            count_one_emitted(s, t, v.lane, cell_table[v.cell], v.share, w->counts->emitted);
        s->visitors[n_left++] = v;
    }
    return n_left;
}

/* Take them on to column t. Those that meet go on as one; return how many are left. */
INLINE int move_visitors(const scan *s, int n, int64_t t, uvec key, tally *counts, vec *shares)
{
    origin prev = origin_at(s, t);
    vec draw = draw_for(key, 0, t);
    bool together = DENSE && ALL_EDGES && LANES > 1 && t > 0 && !takes_detours(&s->job->detours);
    int n_left = 0, edges[LANES] = {0};
    for (int i = 0, n_served = 0; i < n; i++) {
        visitor v = s->visitors[i];
        if (together && i == n_served) n_served += choose_edges(s, s->visitors + i, n - i, prev, draw, edges);
        if (!step_back(s, &v, together ? edges[v.lane] : choose_edge(s, v, prev, draw[v.lane]), t, counts)) continue;
        if (*share_of(shares, v) == 0) s->visitors[n_left++] = v;
        *share_of(shares, v) += v.share;
    }
    return n_left;
}

OUTLINE void loop_paths(scan *s, int64_t first, int64_t last, const walkers *w)
{
    for (int64_t walk = 0; walk < w->n_walks; walk++) {
        vec *shares = w->shares + walk * N_CELLS;
        int n = list_visitors(s, shares);
        uvec key = path_key(s, w, walk);
        for (int64_t t = last - 1; t >= first; t--) {
            take_shares(s, n, shares);
            n = move_visitors(s, read_visitors(s, n, t, key, w), t, key, w->counts, shares);
        }
    }
}

/* Release 0.1.0 ran plain letters on a kernel of just the live cells, whose END was N_LIVE.
 * Drawing as it did lets a seed still give the path that it gave then. */
INLINE uint64_t end_stream(const hmmc_job *job)
{
    return N_LIVE && !job->ambiguous && !job->priors.n_stretches ? N_LIVE : END;
}

/* Start paths back from the end state at column t, in the chosen lanes. */
static void begin_paths(scan *s, int64_t t, mask lanes, const walkers *w, int64_t walk)
{
    origin last = origin_at(s, t);
    vec draw = draw_at(path_key(s, w, walk), t, end_stream(s->job));
    EACH_LANE(lane) {
        visitor v = {END, lane, s->record_weights[lane]};
        if (lanes[lane] && step_back(s, &v, choose_edge(s, v, last, draw[lane]), t, w->counts))
            *share_of(w->shares + walk * N_CELLS, v) += v.share;
    }
}

/* Take paths from the silent cells of column 0 to the start state. */
static void finish_paths(scan *s, const walkers *w, int64_t walk)
{
    vec *shares = w->shares + walk * N_CELLS;
    int n = list_visitors(s, shares);
    take_shares(s, n, shares);
    for (int i = 0; i < n; i++) leave_silent(s, &s->visitors[i], origin_at(s, 0), path_key(s, w, walk), w);
}
