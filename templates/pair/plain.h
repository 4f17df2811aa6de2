/* The fast way along a diagonal of a small model, for sites that need no special care: they lie
 * within every lane's band, in a data set that has no priors and no ambiguous letters. */
#pragma once

#include "sites.h"

#if UNROLLED

#define RESCALE_EVERY (8 * REACH) /* diagonals; REACH of them in a row, so that no path skips it */
#define SMALL_TABLE 16            /* weights that can stay in registers */

/* From a site's reading cells, fill its silent cells, then the totals into each reading cell. */
WRITTEN_OUT void follow_edges(const double *trans, vec *cells, vec *totals);

INLINE int64_t n_plain_words(int lag)
{
    int64_t n = 1;
    UNROLL for (int letter = 0; letter < lag_x[lag] + lag_y[lag]; letter++) n *= N_LETTERS;
    return n;
}

/* Whole vectors along a sweep, in doubles from its start. */
typedef struct {
    int64_t from, to;
} stretch;

INLINE stretch plain_stretch(const scan *s, const sweep *w, range sites)
{
    range inside = sites;
    EACH_LANE(lane) inside = overlap(inside, (range){w->first[lane], w->last[lane]});
    bool plain = n_sites(inside) && !w->priors[0];
    EACH_LAG(lag) plain &= w->n_words[lag] == n_plain_words(lag);
    if (!plain) return (stretch){0, 0};
    int64_t from = (inside.first - sites.first) * s->stride;
    return (stretch){from, from + n_sites(inside) * s->stride / LANES * LANES};
}

INLINE void fill_plain_sites(const sweep *w, stretch part, double *planes, int64_t pitch, const bool rescales)
{
    /* Copies, which no store can change. */
    double trans[N_EDGES], small[N_READING][SMALL_TABLE];
    const double *tables[N_READING];
    UNROLL for (int edge = 0; edge < N_EDGES; edge++) trans[edge] = w->weights[edge];
    EACH_READING(cell) {
        tables[cell] = table_of(w, cell);
        if (n_plain_words(cell_lag[cell]) > SMALL_TABLE) continue;
        UNROLL for (int i = 0; i < SMALL_TABLE; i += LANES) store(small[cell] + i, load(tables[cell] + i));
        tables[cell] = small[cell];
    }
    for (int64_t at = part.from; at < part.to; at += LANES) {
        vec cells[N_CELLS], totals[N_READING];
        EACH_READING(cell) {
            int lag = cell_lag[cell];
            vec emission = look_up(tables[cell], n_plain_words(lag), words_at(w, at, lag));
            cells[cell] = times(load_cell(w->source[lag] + at, w->pitch[lag], cell), emission);
        }
        lane_ints scale = align_cells(w, at, cells);
        if (rescales) scale = rescale_cells(cells, scale);
        follow_edges(trans, cells, totals);
        store_site(planes, pitch, at, totals, scale);
    }
}

#endif
