/* Whether SCALED numbers have left the range of a double. The CPU keeps these flags for free.
 * Check them around an OUTLINE function, so that the compiler cannot move arithmetic past. */
#pragma once

#include <fenv.h>

#include "algebra.h"

/* Going forward, a value lost to underflow may belong to the only viable path. Going backward,
 * it is a posterior probability below 1e-300, and only overflow matters. */
#define FORWARD_FAULTS (FE_UNDERFLOW | FE_OVERFLOW | FE_INVALID)
#define BACKWARD_FAULTS (FE_OVERFLOW | FE_INVALID)

INLINE bool left_range(int faults) { return ALGEBRA == SCALED && fetestexcept(faults); }

INLINE void watch_range(int faults)
{
    if (left_range(faults)) feclearexcept(faults);
}
