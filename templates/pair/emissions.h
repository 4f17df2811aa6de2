/* The one way by which sites get their emissions, and give back statistics: a count for each word. */
#pragma once

#include "letters.h"

INLINE const double *table_of(const sweep *w, int cell) { return w->weights + w->table_starts[cell_table[cell]]; }

/* Only x and y move along a line. */
INLINE int64_t on_side(int side, int64_t at) { return side < 2 ? at : 0; }

/* The place in a lag's tables of the word that ends at one lane's site. Neighbouring lanes are
 * added up as one integer, which is faster than taking a vector apart. */
INLINE uint64_t word_at(const sweep *w, int64_t at, int lag, int lane)
{
    enum { PACKED = 64 / WORD_BITS < LANES ? 64 / WORD_BITS : LANES };
    uint64_t words = 0;
    EACH_SIDE(side) {
        uint64_t part = 0;
        const word_place *own = w->words[side] + lag * w->window_pitch + on_side(side, at);
        if (letters_in(lag, side)) memcpy(&part, own + lane / PACKED * PACKED, PACKED * sizeof *own);
        words += part;
    }
    bool is_little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    return (word_place)(words >> (is_little ? lane % PACKED * WORD_BITS : 64 - (lane % PACKED + 1) * WORD_BITS));
}

/* The same for all lanes. */
INLINE uvec words_at(const sweep *w, int64_t at, int lag)
{
    word_place __attribute__((vector_size(LANES * sizeof(word_place)))) words = {0}, part;
    EACH_SIDE(side) {
        if (!letters_in(lag, side)) continue;
        memcpy(&part, w->words[side] + lag * w->window_pitch + on_side(side, at), sizeof part);
        words += part;
    }
#if AVX512 && WORD_BITS == 16
    return (uvec)_mm512_cvtepu16_epi64((__m128i)words);
#elif AVX512
    return (uvec)_mm512_cvtepu32_epi64((__m256i)words);
#else
    return __builtin_convertvector(words, uvec);
#endif
}

INLINE vec emission_at(const sweep *w, int64_t at, const double *table, int cell)
{
    int lag = cell_lag[cell];
    if (is_laid_out(cell)) return load(w->emitted[lag_side[lag]] + cell * w->window_pitch + on_side(lag_side[lag], at));
#if AVX512
    if (w->n_words[lag] <= 32) {
        uvec word = words_at(w, at, lag);
        vec lower = _mm512_permutex2var_pd(load(table), (__m512i)word, load(table + 8));
        if (w->n_words[lag] <= 16) return lower;
        vec upper = _mm512_permutex2var_pd(load(table + 16), (__m512i)word, load(table + 24));
        return blend((mask)(word < 16), lower, upper);
    }
#endif
    vec weights = splat(0);
    UNROLL EACH_LANE(lane) weights[lane] = table[word_at(w, at, lag, lane)];
    return weights;
}

/* The cell read its word at one lane's site with the probability `seen`. */
INLINE void count_emitted(const sweep *w, int64_t at, int cell, int lane, double seen, double *counts)
{
    counts[w->table_starts[cell_table[cell]] + word_at(w, at, cell_lag[cell], lane)] += seen;
}

/* The same for a stretch of vectors. Where s->seen serves, that takes no scattered stores. */
INLINE void count_all_emitted(scan *s, const sweep *w, range ats, int cell, const double *visits)
{
    if (is_laid_out(cell)) {
        int side = lag_side[cell_lag[cell]];
        double *seen = s->seen + cell * s->window_pitch + place_in_window(s, side, w->first);
        for (int64_t at = ats.first; at <= ats.last; at += LANES)
            store(seen + on_side(side, at), load(seen + on_side(side, at)) + load(visits + at));
        s->sides[side].has_seen = true;
        return;
    }
    double *counts = s->job->counts;
    for (int64_t at = ats.first; at <= ats.last; at += LANES)
        UNROLL EACH_LANE(lane) count_emitted(w, at, cell, lane, visits[at + lane], counts);
}

/* What reading that word would add to one of the job's counts. */
INLINE vec statistic_at(const sweep *w, int64_t at, int cell, int64_t slot)
{
    uint64_t word = slot - w->table_starts[cell_table[cell]];
    return only((mask)(words_at(w, at, cell_lag[cell]) == word), splat(1));
}
