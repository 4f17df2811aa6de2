/* What the kernels for one sequence and for pairs have in common. */
#pragma once

#include "algebra.h"
#include "memory.h"

#define END N_CELLS /* the end state's place among the cells */

#define UNROLLED (UNROLL_CELLS && ALGEBRA != WIDE)
#if UNROLLED
#define UNROLL_IF_SMALL UNROLL
#else
#define UNROLL_IF_SMALL
#endif
