/* Threads that fill the parts of a wide diagonal together.
 *
 * A diagonal takes microseconds, so they spin rather than sleep. A part is only offered: if its
 * thread is not running just then, the first one does it too, and so never waits for a busy core.
 */
#pragma once

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#include "../common/range.h"
#include "scan.h"

#define PATIENCE 20000 /* spins, after which a thread lets others have its core */
#define PACE_STEP 1.03

enum { IDLE, OFFERED, TAKEN, DISMISSED };

typedef struct member member;
typedef void task(const member *who, const diagonal *next, int part, int n_parts);

struct member {
    _Alignas(ALIGNMENT) atomic_int state;
    task *fill;
    const diagonal *next;
    int part, n_parts;
    double pace; /* the size of its part, beside the first member's */
    bool is_late, has_left_range;
    const scan *scan;
    num *cells, *totals;
    double *strips;
    pthread_t thread;
};

INLINE bool changes_state(member *m, int from, int to) { return atomic_compare_exchange_strong(&m->state, &from, to); }

static void *serve(void *argument)
{
    member *m = argument;
    watch_range(FORWARD_FAULTS);
    for (int64_t spins = 0, state; (state = atomic_load(&m->state)) != DISMISSED; spins++) {
        if (state == OFFERED && changes_state(m, OFFERED, TAKEN)) {
            /* Each diagonal leads to the one before, and they would miss the cache one by one. */
            for (size_t at = 0; at < sizeof m->scan->ring; at += ALIGNMENT) __builtin_prefetch((const char *)m->scan->ring + at);
            m->fill(m, m->next, m->part, m->n_parts);
            m->has_left_range = left_range(FORWARD_FAULTS);
            atomic_store_explicit(&m->state, IDLE, memory_order_release);
            spins = 0;
        } else if (spins > 10 * PATIENCE) {
            nanosleep(&(struct timespec){0, 20000}, NULL);
            spins -= PATIENCE;
        }
    }
    return NULL;
}

/* The calling thread is member 0. It makes do with as many others as the system grants. */
static void gather_crew(scan *s)
{
    for (s->crew_size = 1; s->crew_size < s->job->threads; s->crew_size++)
        if (pthread_create(&s->crew[s->crew_size].thread, NULL, serve, &s->crew[s->crew_size])) break;
}

static void dismiss_crew(scan *s)
{
    for (member *m = s->crew + 1; m < s->crew + s->crew_size; m++) {
        atomic_store(&m->state, DISMISSED);
        pthread_join(m->thread, NULL);
    }
}

/* Where a part begins among n sites or lines. */
INLINE int64_t part_start(const scan *s, int64_t n, int part, int n_parts)
{
    if (part == 0 || part == n_parts) return part ? n : 0;
    double before = 0, all = 0;
    for (int k = 0; k < n_parts; k++) before += k < part ? s->crew[k].pace : 0, all += s->crew[k].pace;
    return (int64_t)(n * before / all);
}

OUTLINE void fill_together(scan *s, task *fill, const diagonal *next, int n_parts)
{
    for (member *m = s->crew + 1; m < s->crew + n_parts; m++) {
        m->fill = fill, m->next = next, m->part = m - s->crew, m->n_parts = n_parts;
        atomic_store_explicit(&m->state, OFFERED, memory_order_release);
    }
    fill(s->crew, next, 0, n_parts);
    for (member *m = s->crew + 1; m < s->crew + n_parts; m++) m->is_late = atomic_load(&m->state) != IDLE;
    for (member *m = s->crew + 1; m < s->crew + n_parts; m++) {
        if (atomic_load(&m->state) == OFFERED && changes_state(m, OFFERED, IDLE)) fill(s->crew, next, m->part, n_parts);
        for (int64_t spins = 0; atomic_load(&m->state) != IDLE; spins++)
            if (spins > PATIENCE) sched_yield();
        if (m->has_left_range) s->status = HMMC_OUT_OF_RANGE;
    }
    /* Cores differ in speed, and sites in cost. No value depends on who works it out. */
    for (member *m = s->crew + 1; m < s->crew + n_parts; m++)
        m->pace = m->is_late ? fmax(m->pace / PACE_STEP, 0.5) : fmin(m->pace * PACE_STEP, 2);
}
