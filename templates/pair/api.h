/* What the runtime calls for a model of two to four sequences, which are all called a pair here.
 * cffi reads this file too, less its # lines.
 *
 * No function keeps state between calls. Threads may share everything that a job only reads,
 * but each needs its own job and workspace.
 */
#pragma once

#include "../common/types.h"

typedef struct {
    int64_t start, length; /* in the store */
} hmmc_sequence;

typedef struct {
    hmmc_sequence sequences[4];
    int64_t record; /* keys the random draws */
    int64_t tube;   /* its first diagonal in `tubes`, or -1 */
    int64_t output; /* its first letter in `letter_posteriors` */
} hmmc_pair;

typedef struct {
    hmmc_store letters; /* codes below N_CODES; the caller has checked them */
    hmmc_priors priors;
    hmmc_record_weights record_weights;
    const hmmc_pair *pairs;
    int64_t n_pairs;
    int across;        /* whether each lane takes a pair of its own, not a site of the same pair */
    int threads;       /* that fill each wide diagonal together; 0 is as 1 */
    int64_t widest;    /* no line has more sites */
    int64_t extents[4]; /* for three or four: on no diagonal does a sequence have more positions */
    int64_t longest;   /* no pair has more letters */
    int64_t band;      /* any two sequences keep to |i * m - j * n| <= band * max(n, m); or -1 */
    int narrows;       /* whether sites may be left out by corridor.h; no prior may exceed 1 */
    const int64_t *tubes; /* the first and last i of each diagonal; each grows by 0 or 1. For two. */

    /* Words of k letters are numbered: the plain ones, then those with an ambiguity code, whose
     * keys run from first_key[k] to first_key[k + 1]. That makes n_words[k] of them. */
    const int64_t *n_words, *first_key;
    const uint64_t *keys;

    /* N_EDGES transitions, then each table with an axis for each sequence, then 32 of padding. */
    const double *weights;
    const int64_t *table_starts;
    int64_t n_slots;

    int64_t n_paths; /* paths to sample per pair; 0 for expectations, 1 in the BEST build */
    uint64_t seed;
    hmmc_detours detours; /* they need HMMC_CHECKPOINT */

    hmmc_schedule schedule;
    int64_t block;  /* diagonals held at once */
    int64_t memory; /* bytes that those and the checkpoints may take, if they need no more */
    int64_t first_carried, n_carried; /* the counts that HMMC_STREAM carries: P of Q */

    double *scores; /* per pair: ln P, or -inf */
    double *counts; /* laid out like the weights, summed over pairs and paths; may be NULL */

    /* Paths list each state that they visit, last first, as (pair * n_paths + path) << 20 | cell.
     * Expectations list each column that aligns letters with a probability of at least `least`: the
     * pair, each sequence's letter, and the bits of a double. A gap before letter i is ~i. */
    hmmc_list *list; /* may be NULL */
    double least;

    /* For each letter of each sequence in turn, the probability of each group is added here. */
    double *letter_posteriors; /* may be NULL */
    const int32_t *letter_groups; /* of each letter of each reading cell; -1 for none */
    int64_t n_groups;

    /* Another thread may set `stop` and read `progress`, the sites filled so far. */
    volatile int stop;
    volatile int64_t progress;
} hmmc_job;

/* Bytes of workspace for either call below. It need not be aligned or cleared. */
int64_t hmmc_work_size(const hmmc_job *job);

/* Fill the scores, by the forward (or Viterbi) recurrence alone. Set `block` to 0. */
hmmc_status hmmc_score(hmmc_job *job, void *work);

/* The same, and fill whichever of the counts, the list and the posteriors are asked for. */
hmmc_status hmmc_walk(hmmc_job *job, void *work);
