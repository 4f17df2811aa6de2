/* What the kernels for one sequence and for pairs have in common. */
#pragma once

#include "../model.h"
#include "algebra.h"
#include "memory.h"

#define END N_CELLS /* the end state's place among the cells */

#define RECORD_WEIGHT(job, record) \
    ((job)->counts && (job)->record_weights.items ? (job)->record_weights.items[(record) - (job)->record_weights.first] : 1)

#define WRITTEN_OUT __attribute__((visibility("hidden"))) /* for this model, in kernel.c */

#define UNROLLED (UNROLL_CELLS && ALGEBRA != WIDE)
#if UNROLLED
#define UNROLL_IF_SMALL UNROLL
#else
#define UNROLL_IF_SMALL
#endif
