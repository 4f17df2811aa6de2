/* The fast way along a line of a small model, whose edges are written out in kernel.c. */
#pragma once

#include "sites.h"

#if UNROLLED

#define RESCALE_EVERY (8 * REACH) /* diagonals; REACH of them in a row, so that no path skips it */

/* From a site's reading cells, fill its silent cells, then the totals into each reading cell. */
WRITTEN_OUT void follow_edges(const double *trans, vec *cells, vec *totals);

/* The reverse. `into` is each total's share over the total itself. Set beta, and add to `used`. */
WRITTEN_OUT void retrace_edges(const double *trans, const vec *cells, const vec *into, vec *beta, vec *used);

/* Copies, which no store can change. */
typedef struct {
    double trans[N_EDGES];
    const double *tables[N_READING];
} at_hand;

INLINE void copy_weights(const sweep *w, at_hand *copy)
{
    UNROLL for (int edge = 0; edge < N_EDGES; edge++) copy->trans[edge] = w->weights[edge];
    EACH_READING(cell) copy->tables[cell] = table_of(w, cell);
}

INLINE care care_for(const scan *s, const sweep *w)
{
    return (care){s->needs_masks, w->priors[0], ALGEBRA == SCALED && w->d % RESCALE_EVERY < REACH};
}

/* The last vector may reach past the line. The padding then replaces what it wrote there. */
INLINE void fill_with_care(const sweep *w, int64_t size, spot into, care needs)
{
    at_hand copy;
    copy_weights(w, &copy);
    for (int64_t at = 0; at < size; at += LANES) {
        vec cells[N_CELLS], totals[N_READING];
        lane_ints scale = read_letters(w, at, copy.tables, needs, cells);
        follow_edges(copy.trans, cells, totals);
        store_site(into.planes, into.pitch, into.at + at, totals, scale);
    }
}

INLINE void fill_unrolled(const scan *s, const sweep *w, int64_t size, spot into)
{
    care needs = care_for(s, w);
    if (needs.masks || needs.priors || needs.rescaling)
        fill_with_care(w, size, into, needs);
    else
        fill_with_care(w, size, into, (care){false, false, false});
}

#endif
