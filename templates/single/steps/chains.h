/* Long minimum durations, at a cost that does not grow with them.
 *
 * The inner cells of such a stay form a *chain*: each has one edge in and one out. All that a step
 * does is to move their values along by one, and to multiply them by the same few weights: one for
 * each *phase*, which is a value's place in the state's word when the sweep began. So a sweep that is
 * shorter than the chain keeps just a product for each phase. Its columns hold only the chain's last
 * cell, except the one at its end. Going back, shares simply move along.
 */
#pragma once

#include "../emissions/seam.h"
#include "factors.h"

#if N_CHAINS

#define EACH_CHAIN(c) _Pragma("GCC unroll 4") for (int c = 0; c < N_CHAINS; c++)
#define EACH_PHASE(c, phase) for (int phase = 0; phase < chain_period[c]; phase++)

INLINE int chain_last(int c) { return chain_first[c] + chain_length[c] - 1; }
INLINE int chain_head(int c) { return edge_source[first_edge[chain_first[c]]]; }
INLINE int phase_of(int c, uint32_t place) { return chain_phases[c] + place % chain_period[c]; }

/* For each phase, the product of the sweep's weights, and a bound on its values for rescaling. */
typedef struct {
    num products[N_PHASES], peaks[N_PHASES];
} chain_sweep;

INLINE void begin_chains(const scan *s, int64_t first, chain_sweep *sweep)
{
    for (int phase = 0; phase < N_PHASES; phase++) sweep->products[phase] = ONE, sweep->peaks[phase] = ZERO;
    EACH_CHAIN(c) for (int i = 0; ALGEBRA != WIDE && i < chain_length[c]; i++) {
        num *peak = &sweep->peaks[phase_of(c, i)];
        *peak = plus(*peak, column(s, first)[chain_first[c] + i]);
    }
}

/* Find the weights of step t, and leave in next[N_OPEN] a bound on all the chains' values. */
INLINE void weigh_chains(const scan *s, emissions step, int64_t first, int64_t t, chain_sweep *sweep, num *next)
{
    num *weights = s->chain_weights + (t - first) * N_PHASES;
    next[N_OPEN] = ZERO;
    EACH_CHAIN(c) EACH_PHASE(c, phase) {
        int letter = (uint32_t)(phase + t + 1 - first) % chain_period[c], cell = chain_first[c] + letter, own = chain_phases[c] + phase;
        weights[own] = emitted(s, step, cell, choose(going_on(s, t), ONE, ZERO));
        if (is_weighed(s, t)) weights[own] = tidy(times(weights[own], class_weights(s, t)[cell_class[cell]]));
        if (ALGEBRA == WIDE) continue;
        num entering = letter ? ZERO : column(s, t)[chain_head(c)];
        sweep->peaks[own] = times(plus(sweep->peaks[own], entering), weights[own]);
        next[N_OPEN] = plus(next[N_OPEN], sweep->peaks[own]);
    }
}

/* Once the step has its factor, fill each chain's last cell. */
INLINE void advance_chains(const scan *s, int64_t first, int64_t t, chain_sweep *sweep, num *next)
{
    num *weights = s->chain_weights + (t - first) * N_PHASES;
    apply_factor(s, t, weights, N_PHASES);
    apply_factor(s, t, sweep->peaks, N_PHASES);
    for (int phase = 0; phase < N_PHASES; phase++) sweep->products[phase] = tidy(times(sweep->products[phase], weights[phase]));
    EACH_CHAIN(c) {
        int was = chain_length[c] - 2 - (t - first);
        next[chain_last(c)] = tidy(times(column(s, first)[chain_first[c] + was], sweep->products[phase_of(c, was)]));
    }
}

/* Fill the chains of the sweep's last column: with what they held before, and with what has entered. */
INLINE void finish_chains(const scan *s, int64_t first, int64_t last, chain_sweep *sweep)
{
    int n_steps = last - first;
    num *products = sweep->products;
    EACH_CHAIN(c) {
        num *before = column(s, first) + chain_first[c], *after = column(s, last) + chain_first[c];
        for (int i = 0; i + n_steps < chain_length[c]; i++) after[i + n_steps] = tidy(times(before[i], products[phase_of(c, i)]));
        EACH_PHASE(c, phase) products[chain_phases[c] + phase] = ONE;
        for (int step = n_steps - 1; step >= 0; step--) {
            for (int own = chain_phases[c]; own < chain_phases[c + 1]; own++)
                products[own] = tidy(times(products[own], s->chain_weights[step * N_PHASES + own]));
            num entered = column(s, first + step)[chain_head(c)];
            after[n_steps - 1 - step] = tidy(times(entered, products[phase_of(c, chain_length[c] - 1 - step)]));
        }
    }
}

#if ALGEBRA != BEST

/* For each phase, the shares that have come in since the sweep began; for each letter, its visits. */
typedef struct {
    vec entered[N_PHASES], visits[N_PHASES];
} chain_walk;

/* Move the shares that stay within the chains. s->chain_sums adds them up from the far end, so that
 * none has to be taken off as it leaves. */
INLINE void begin_chain_walk(const scan *s, int n_steps, vec *shares)
{
    memcpy(s->chain_shares, shares + N_OPEN, (N_READING - N_OPEN) * sizeof(vec));
    EACH_CHAIN(c) {
        vec *own = shares + chain_first[c], *sums = s->chain_sums + (chain_first[c] - N_OPEN);
        memcpy(sums, own, chain_length[c] * sizeof(vec));
        for (int i = chain_length[c] - 1 - chain_period[c]; i >= 0; i--) sums[i] += sums[i + chain_period[c]];
        memmove(own, own + n_steps, (chain_length[c] - n_steps) * sizeof(vec));
    }
}

/* Find the visits in the column that lies `done` steps before the sweep's last. */
INLINE void visit_chains(const scan *s, int done, chain_walk *walk)
{
    EACH_CHAIN(c) EACH_PHASE(c, letter) {
        int was = letter + done;
        vec remaining = was < chain_length[c] ? s->chain_sums[chain_first[c] - N_OPEN + was] : splat(0);
        walk->visits[chain_phases[c] + letter] = remaining + walk->entered[phase_of(c, was)];
    }
}

INLINE void add_chain_uses(const chain_walk *walk, vec *seen)
{
    EACH_CHAIN(c) seen[cell_table[chain_last(c)]] += walk->visits[chain_phases[c + 1] - 1];
}

INLINE void add_chain_visits(const chain_walk *walk, vec *visits)
{
    EACH_CHAIN(c) EACH_PHASE(c, letter) visits[cell_original[chain_first[c] + letter]] += walk->visits[chain_phases[c] + letter];
}

INLINE void clear_chain_ends(num *beta) { EACH_CHAIN(c) beta[chain_last(c)] = ZERO; }

/* In column t, a share comes in at each chain's last cell, and one leaves for the cell before it. */
INLINE void pass_chains(const scan *s, int64_t first, int64_t t, int64_t last, num *beta, vec *shares, chain_walk *walk)
{
    int done = last - 1 - t;
    EACH_CHAIN(c) {
        vec entering = plain(times(column(s, t)[chain_last(c)], beta[chain_last(c)]));
        walk->entered[phase_of(c, done)] += shares[chain_last(c) - (t - first)] = entering;
        vec leaving = s->chain_shares[chain_first[c] - N_OPEN + done];
        beta[chain_head(c)] = plus(beta[chain_head(c)], over(weigh(leaving), column(s, t)[chain_head(c)]));
    }
}

#endif

#else

typedef char chain_sweep, chain_walk;
#define begin_chains(s, first, sweep) (void)(sweep)
#define weigh_chains(...)
#define advance_chains(...)
#define finish_chains(...)
#define begin_chain_walk(...)
#define visit_chains(...)
#define add_chain_uses(walk, seen) (void)(walk)
#define add_chain_visits(...)
#define clear_chain_ends(...)
#define pass_chains(...)

#endif
