/* Types that all kernels share with the runtime. cffi reads this file too, less its # lines.
 * A package carries its own C, so a field or function keeps its meaning for good; see abi.py. */
#pragma once

#include <stdint.h>

int hmmc_interface(void); /* the version */

typedef enum {
    HMMC_OK,
    HMMC_OUT_OF_RANGE, /* redo the job with the WIDE build */
    HMMC_STOPPED,
    HMMC_IO_ERROR, /* errno has the cause */
    HMMC_NO_MEMORY,
    HMMC_UNSOUND /* transitions that vary are no distribution at some position */
} hmmc_status;

typedef enum { HMMC_AUTO, HMMC_STREAM, HMMC_CHECKPOINT } hmmc_schedule;

/* Bytes in memory or, if `memory` is NULL, in an open file. */
typedef struct {
    void *memory;
    int file;
} hmmc_store;

/* Weights by position, from labels and priors. Stretch i begins at letter starts[i] of the store
 * and weights a cell of class c by weights[rows[i] * N_CLASSES + c]. starts[0] is 0. */
typedef struct {
    int64_t n_stretches; /* 0 if there are none */
    const int64_t *starts;
    const int32_t *rows;
    const double *weights;
} hmmc_priors;

/* Windows that hold an ambiguous letter, or reach before their record, as ascending numbers in
 * base N_CODES. Their rows follow those of the plain windows. */
typedef struct {
    int64_t n_keys;
    const uint64_t *keys;
} hmmc_windows;

/* A list that the kernel grows with realloc. The caller frees it with hmmc_free. */
typedef struct {
    int64_t length, capacity;
    int64_t *items;
} hmmc_list;

void hmmc_free(hmmc_list *list);

/* How much each record counts: items[record - first], which is at most 1. Only `counts` heed it. */
typedef struct {
    int64_t first;
    const double *items; /* NULL if each counts once */
} hmmc_record_weights;

/* For the K best paths; see detours.h. One walk through a record, or through a stretch of one. */
typedef struct {
    int64_t step;        /* the choices made so far; 0 before a call */
    int64_t next, stop;  /* the detours that it has yet to take */
    int64_t first_offer; /* the step from which it offers new ones */
} hmmc_detour_walk;

typedef struct {
    hmmc_detour_walk *walks; /* walks[record - first]; NULL for just the best path */
    int64_t first;
    const int64_t *taken; /* step and edge */
    int64_t n_offers;
    double *offers; /* for each walk, n_offers of loss, step and edge; the losses ascend */
} hmmc_detours;
