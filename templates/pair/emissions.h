/* The one way by which sites get their emissions, and give back statistics: a count for each word. */
#pragma once

#include "letters.h"

INLINE const double *table_of(const sweep *w, int cell) { return w->weights + w->table_starts[cell_table[cell]]; }

INLINE vec look_up(const double *table, int64_t size, uvec word)
{
#if AVX512
    if (size <= 8) return _mm512_permutexvar_pd((__m512i)word, load(table));
    if (size <= 32) {
        vec lower = _mm512_permutex2var_pd(load(table), (__m512i)word, load(table + 8));
        if (size <= 16) return lower;
        vec upper = _mm512_permutex2var_pd(load(table + 16), (__m512i)word, load(table + 24));
        return blend((mask)(word < 16), lower, upper);
    }
#endif
    vec weights = splat(0);
    UNROLL EACH_LANE(lane) weights[lane] = table[word[lane]];
    return (void)size, weights;
}

/* The places in a lag's tables of the words that end at these sites. */
INLINE uvec words_at(const sweep *w, int64_t at, int lag)
{
    word_place __attribute__((vector_size(LANES * sizeof(word_place)))) words = {0}, part;
    UNROLL for (int side = 0; side < 2; side++) {
        if (!letters_in(lag, side)) continue;
        memcpy(&part, w->words[side] + lag * w->window_pitch + at, sizeof part);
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

INLINE vec emission_at(const sweep *w, const site *here, int cell)
{
    return look_up(table_of(w, cell), w->n_words[cell_lag[cell]], here->word[cell_lag[cell]]);
}

/* The cell read its word at one lane's site with the probability `seen`. */
INLINE void count_emitted(const sweep *w, const site *here, int cell, int lane, double seen, double *counts)
{
    counts[w->table_starts[cell_table[cell]] + here->word[cell_lag[cell]][lane]] += seen;
}

/* What reading that word would add to one of the job's counts. */
INLINE vec statistic_at(const sweep *w, const site *here, int cell, int64_t slot)
{
    return only((mask)(here->word[cell_lag[cell]] == (uint64_t)(slot - w->table_starts[cell_table[cell]])), splat(1));
}
