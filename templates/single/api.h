/* What the runtime calls for a model of one sequence. cffi reads this file too, less its # lines.
 *
 * No function keeps state between calls. Threads may share everything that a job only reads,
 * but each needs its own job and workspace.
 */
#pragma once

#include "../common/types.h"

/* A record, or the part of one between two cuts. Each piece runs in one vector lane. */
typedef struct {
    int64_t offset;   /* of its first letter in the store */
    int64_t position; /* of its first letter in its record, or in its stretch between gaps */
    int64_t length;
    int64_t record;   /* keys the random draws */
    int64_t entry;    /* the cut that it starts from, or -1 for the start state */
    int64_t exit;     /* the cut that it leads to, or -1 for the end state */
    int64_t output;   /* its first position in the trace; for joins, the number of its transfer */
} hmmc_piece;

/* For each position, N_COLUMNS doubles, with NaN for a missing value. Or, if n_distinct is not 0, a
 * uint16 that chooses one of the distinct rows. The caller has checked that the families can read them. */
typedef struct {
    hmmc_store rows;
    int64_t n_distinct;
    const double *distinct;
    int has_coordinates; /* if not, consecutive positions are 1 apart */
    hmmc_store coordinates; /* for each position a start and an end, as int64 */
} hmmc_columns;

typedef struct {
    hmmc_store letters; /* codes below N_CODES; the caller has checked them */
    int ambiguous;      /* whether any is an ambiguity code */
    hmmc_windows windows;
    hmmc_columns columns;
    hmmc_priors priors;
    hmmc_record_weights record_weights;
    const hmmc_piece *pieces;
    int64_t n_pieces, longest;

    /* N_CONSTANTS transitions, then n_rows rows of ROW_SIZE weights, then 32 of padding.
     * In a model with columns, those of the rows are logarithms. */
    const double *weights;
    int64_t n_rows;
    const double *family_constants;

    int64_t n_paths;    /* paths to sample per record; 0 for expectations, 1 in the BEST build */
    int64_t first_path; /* the number of the first, which keys its draws */
    uint64_t seed;
    hmmc_detours detours; /* they need whole pieces and HMMC_CHECKPOINT */

    hmmc_schedule schedule;
    int64_t block;                     /* columns held at once */
    int64_t first_carried, n_carried; /* the counts that HMMC_STREAM carries: P of Q */

    /* For each cut, N_CELLS values: */
    double *entries; /* ln of the normalised forward column there */
    double *reached; /* the same, as found by the piece that leads to the cut */
    double *exits;   /* for each walk, its share in each cell */
    double *arrivals; /* the same, as left by the piece that starts from the cut; may be NULL */

    /* For joins: */
    const int32_t *joined; /* whether each cut is one */
    double *transfers;     /* N_CELLS x (N_CELLS + 1) for each piece */
    int marked;            /* set if hmmc_join has left marks as the exits */

    double *scores;  /* per piece: ln P, or -inf; a record's score is the sum over its pieces */
    double *counts;  /* of each edge, then the emissions' statistics, over all pieces and paths; may be NULL */
    int64_t died_at; /* hmmc_score: no path of the last impossible piece reads this many letters */
    int folded;      /* set if only the carried counts are complete */

    /* A trace has, for each position, the path's cell as an int32 (n_paths = 1) or the
     * posterior of each group of cells as doubles (n_paths = 0). */
    int64_t trace_width; /* values per position; 0 for no trace */
    const int32_t *cell_names; /* each cell's group, or -1 */
    hmmc_store trace;
    hmmc_list *silent_visits; /* piece, position, cell for each, in no order; may be NULL */

    /* For the log: the steps forward, those on live cells, and whether HMMC_AUTO took checkpoints. */
    int64_t steps, live_steps;
    int checkpointed;

    /* Another thread may set `stop` and read `progress`, the letters read so far. */
    volatile int stop;
    volatile int64_t progress;
} hmmc_job;

typedef struct {
    int lanes;
    int n_leaving; /* cells with an edge into the next column */
    int n_live;    /* the most that can emit one letter, or 0 if the kernel has no live steps */
    int unrolled, dense;
    int n_chains;
} hmmc_facts;

void hmmc_describe(hmmc_facts *facts);

/* Bytes of workspace for any of the calls below. It need not be aligned or cleared. */
int64_t hmmc_work_size(const hmmc_job *job);

/* Fill scores, and `reached` at each exit, by the forward (or Viterbi) recurrence alone. */
hmmc_status hmmc_score(hmmc_job *job, void *work);

/* The same, and walk back through every piece to fill the counts and the trace. */
hmmc_status hmmc_walk(hmmc_job *job, void *work);

/* For each of n rows, store the log-density that the families of one table give it. */
void hmmc_log_densities(const double *constants, const double *rows, const int32_t *tables, int64_t n, double *logs);

/* Try each piece's start as a cut, looking `longest` letters or fewer to either side.
 * Where the model forgets within that distance, fill `entries` and (unless NULL) `exits` for
 * the cut named by the piece's `entry`, and set its score to 0. Elsewhere set it to -inf.
 * The first pieces should be a fair sample: if they all fail, the others are not tried. */
hmmc_status hmmc_find_cuts(hmmc_job *job, void *work);

/* Fill the transfer of each piece, whose entry or exit is a joined cut. Its score gets a part of
 * its ln P. The model has at most 53 leaving cells, and each piece at least one letter. */
hmmc_status hmmc_find_transfers(hmmc_job *job, void *work);

/* Given all such pieces in order, complete their scores, and fill `reached` at their exits and
 * `entries` and (unless NULL) `exits` at the joined cuts. If that sets `marked`, then hmmc_walk
 * must fill `arrivals`, and hmmc_follow_marks then makes `exits` right. */
hmmc_status hmmc_join(hmmc_job *job, void *work);
hmmc_status hmmc_follow_marks(hmmc_job *job, void *work);
