/* The logarithms of such likelihoods. */
#pragma once

#include "given.h"

INLINE vec given_log_common(observation o) { return o.value; }

#define given_log_log given_log
#define given_log_add given_add
