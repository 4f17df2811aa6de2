/* Counter-based random numbers: a draw depends on its key and its place, never on earlier draws.
 * That makes a sampled path the same whatever the block size, schedule or threads. */
#pragma once

#include "lanes.h"

#define GOLDEN 0x9E3779B97F4A7C15u

/* SplitMix64's finaliser, less its last step, which leaves the high bits alone. */
INLINE uvec scramble(uvec x)
{
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9u;
    return (x ^ x >> 27) * 0x94D049BB133111EBu;
}

/* A new key from an old one and a number. */
INLINE uvec derive_key(uvec key, uvec number)
{
    uvec x = scramble(key + (number + 1) * GOLDEN);
    return x ^ x >> 31;
}

/* Uniform on [0, 1). Cells that pass the same `stream` share the draw. */
INLINE vec draw_at(uvec key, uint64_t place, uint64_t stream)
{
    uvec bits = scramble(key + (place * GOLDEN + stream * 0xD1B54A32D192ED03u));
    return (vec)(bits >> 12 | (uvec)splat(1)) - 1;
}
