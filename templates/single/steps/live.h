/* Steps on just the live cells: those that can emit the letter. A model has them if zeros in its
 * emissions leave few for each letter. For CpG islands that makes 4 edges of 64.
 *
 * The live cells of a letter take the N_LIVE *places* of a short column, in order. An edge between
 * two places includes the emission, so its weight depends on two letters, and so does the row of
 * a live step. Steps that touch an ambiguous letter run on all cells, and a sweep of either kind
 * begins and ends with a whole column.
 */
#pragma once

#include "../../common/random.h"
#include "paths.h"

#if LIVE

#define EACH_PLACE(place) UNROLL for (int place = 0; place < N_LIVE; place++)

/* The cell that holds a place in each lane, or -1. */
INLINE vec cell_in(int place, lane_rows letters)
{
    lane_ints cells = {0};
    UNROLL EACH_LANE(lane) cells[lane] = live_cells[letters[lane] * N_LIVE + place];
    return to_doubles(cells);
}

/* The same cell's entry in a table. An empty place has no weight, so any entry will do. */
INLINE vec of_cell_in(int place, lane_rows letters, const int32_t *by_cell)
{
    lane_ints found = {0};
    UNROLL EACH_LANE(lane) found[lane] = by_cell[most(live_cells[letters[lane] * N_LIVE + place], 0)];
    return to_doubles(found);
}

INLINE void to_places(const vec *cells, lane_rows letters, vec empty, vec *places)
{
    EACH_PLACE(place) {
        vec holder = cell_in(place, letters), value = empty;
        for (int cell = 0; cell < N_CELLS; cell++) value = blend((mask)(holder == (double)cell), cells[cell], value);
        places[place] = value;
    }
}

INLINE void to_cells(const vec *places, lane_rows letters, vec empty, vec *cells)
{
    vec holders[N_LIVE];
    EACH_PLACE(place) holders[place] = cell_in(place, letters);
    for (int cell = 0; cell < N_CELLS; cell++) {
        vec value = empty;
        EACH_PLACE(place) value = blend((mask)(holders[place] == (double)cell), places[place], value);
        cells[cell] = value;
    }
}

/* Make column t whole, if it lies within a live sweep. */
static void widen_column(const scan *s, int64_t t)
{
    if (*is_live(s, t)) to_cells(live_column(s, t), letters_before(s, t), ZERO, column(s, t));
}

INLINE void apply_live_priors(const scan *s, int64_t t, num *places)
{
    if (!is_weighed(s, t)) return;
    const num *by_class = class_weights(s, t);
    EACH_PLACE(place) {
        num weight = by_class[most(live_class[place], 0)];
        if (live_class[place] < 0) {
            vec classes = of_cell_in(place, letters_at(s, t), cell_class);
            for (int kind = 1; kind < N_CLASSES; kind++)
                weight = choose((mask)(classes == (double)kind), by_class[kind], weight);
        }
        places[place] = times(places[place], weight);
    }
}

OUTLINE void live_forward(const scan *shared, int64_t first, int64_t last)
{
    const scan copy = *shared, *s = &copy; /* so that stores cannot force it out of registers */
    num prev[N_LIVE], next[N_LIVE];
    vec move[N_LIVE_LOOKED_UP];
    to_places(column(s, first), letters_before(s, first), ZERO, live_column(s, first));
    EACH_PLACE(place) prev[place] = choose(going_on(s, first), live_column(s, first)[place], ZERO);
    for (int64_t t = first; t < last; t++) {
        look_up_live(s, t, move);
        EACH_PLACE(target) {
            next[target] = times(prev[0], move[LIVE_EDGE(0, target)]);
            EACH_PLACE(source)
                if (source) next[target] = plus(next[target], times(prev[source], move[LIVE_EDGE(source, target)]));
        }
        apply_live_priors(s, t, next);
        rescale(s, t, next, N_LIVE);
        EACH_PLACE(place) live_column(s, t + 1)[place] = prev[place] = next[place];
    }
    to_cells(prev, letters_at(s, last - 1), ZERO, column(s, last));
}

#if ALGEBRA == SCALED
INLINE void trace_live_posteriors(const scan *s, int64_t t, const num *beta)
{
    vec groups[N_LIVE], visits[N_LIVE], *trace = s->trace + (t - s->base) * s->trace_width;
    EACH_PLACE(place) {
        groups[place] = of_cell_in(place, letters_at(s, t), s->cell_groups);
        visits[place] = live_column(s, t + 1)[place] * beta[place];
    }
    for (int group = 0; group < s->trace_width; group++) {
        vec total = NOTHING;
        EACH_PLACE(place) total += only((mask)(groups[place] == (double)group), visits[place]);
        trace[group] = total;
    }
}

OUTLINE void live_expectations(scan *shared, int64_t first, int64_t last, const walkers *w, vec *shares)
{
    const scan copy = *shared, *s = &copy;
    const tally counts = w->counts ? *w->counts : (tally){0};
    const bool traced = w->traced;
    vec beta[N_LIVE], into[N_LIVE], move[N_LIVE_LOOKED_UP], seen[N_LIVE_LOOKED_UP];
    to_places(shares, letters_at(s, last - 1), ZERO, beta);
    EACH_PLACE(place) beta[place] = over(beta[place], live_column(s, last)[place]);
    for (int64_t t = last - 1; t >= first; t--) {
        if (traced) trace_live_posteriors(s, t, beta);
        look_up_live(s, t, move);
        EACH_PLACE(place) into[place] = beta[place];
        apply_live_priors(s, t, into);
        apply_factor(s, t, into, N_LIVE);
        EACH_PLACE(source) {
            beta[source] = NOTHING;
            EACH_PLACE(target) {
                vec flow = move[LIVE_EDGE(source, target)] * into[target];
                beta[source] += flow;
                seen[LIVE_EDGE(source, target)] = live_column(s, t)[source] * flow;
            }
        }
        if (counts.edges) count_live(s, t, seen, counts.emitted);
    }
    EACH_PLACE(place) beta[place] *= live_column(s, first)[place];
    to_cells(beta, letters_before(s, first), ZERO, shares);
}
#endif

/* Take one walk's shares a step back, each along the edge that `threshold` describes. */
INLINE void follow_live_edges(const num *running, vec draw, vec *shares, vec *seen)
{
    vec back[N_LIVE];
    EACH_PLACE(source) back[source] = NOTHING;
    EACH_PLACE(target) {
        vec rest = shares[target], limit = threshold(running[LIVE_EDGE(N_LIVE - 1, target)], draw);
        EACH_PLACE(source) {
            vec flow = source == N_LIVE - 1 ? rest : if_reached(running[LIVE_EDGE(source, target)], limit, rest);
            rest -= flow, back[source] += flow, seen[LIVE_EDGE(source, target)] += flow;
        }
    }
    EACH_PLACE(place) shares[place] = back[place];
}

/* `shares` has N_LIVE for each walk. */
INLINE void follow_live_paths(scan *shared, int64_t first, int64_t last, const walkers *w, vec *shares, int64_t n_walks)
{
    const scan copy = *shared, *s = &copy;
    const walkers who = *w;
    const tally counts = w->counts ? *w->counts : (tally){0};
    vec draws[DRAWN_AHEAD];
    for (int64_t t = last - 1; t >= first; t--) {
        vec move[N_LIVE_LOOKED_UP], seen[N_LIVE_LOOKED_UP], running[N_LIVE_EDGES];
        vec first_draw = drawn_ahead(path_key(s, &who, 0), t, first, last, draws);
        look_up_live(s, t, move);
        EACH_PLACE(target) EACH_PLACE(source) {
            int edge = LIVE_EDGE(source, target);
            num term = times(live_column(s, t)[source], move[edge]);
            running[edge] = source ? plus(running[edge - 1], term) : term;
            seen[edge] = NOTHING;
        }
        if (who.traced) { /* the place; write_paths turns it into the cell */
            vec visited = NOTHING;
            EACH_PLACE(place) if (place) visited += shares[place] * (double)place;
            s->trace[t - s->base] = visited;
        }
        for (int64_t walk = 0; walk < n_walks; walk++) {
            vec draw = walk ? draw_for(path_key(s, &who, walk), 0, t) : first_draw;
            follow_live_edges(running, draw, shares + walk * N_LIVE, seen);
        }
        if (counts.edges) count_live(s, t, seen, counts.emitted);
    }
}

OUTLINE void live_paths(scan *s, int64_t first, int64_t last, const walkers *w)
{
    vec *shares = s->live_shares;
    for (int64_t walk = 0; walk < w->n_walks; walk++)
        to_places(w->shares + walk * N_CELLS, letters_at(s, last - 1), splat(0), shares + walk * N_LIVE);
    if (w->n_walks > 1) {
        follow_live_paths(s, first, last, w, shares, w->n_walks);
    } else {
        vec own[N_LIVE]; /* a single walk stays in registers */
        EACH_PLACE(place) own[place] = shares[place];
        follow_live_paths(s, first, last, w, own, 1);
        EACH_PLACE(place) shares[place] = own[place];
    }
    for (int64_t walk = 0; walk < w->n_walks; walk++)
        to_cells(shares + walk * N_LIVE, letters_before(s, first), splat(0), w->shares + walk * N_CELLS);
}

#else

#define widen_column(s, t)
#define live_forward loop_forward
#define live_expectations loop_expectations
#define live_paths loop_paths

#endif
