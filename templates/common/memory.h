/* The caller's memory: stores of letters and results, the workspace, and growing lists. */
#pragma once

#include <errno.h>
#include <unistd.h>

#include "lanes.h"
#include "types.h"

OUTLINE bool read_store(hmmc_store store, int64_t at, void *into, int64_t size)
{
    if (store.memory) return memcpy(into, (char *)store.memory + at, size), true;
    for (int64_t done = 0, n; done < size; done += most(n, 0)) {
        n = pread(store.file, (char *)into + done, size - done, at + done);
        if (n == 0 || (n < 0 && errno != EINTR)) return false;
    }
    return true;
}

OUTLINE bool write_store(hmmc_store store, int64_t at, const void *from, int64_t size)
{
    if (store.memory) return memcpy((char *)store.memory + at, from, size), true;
    for (int64_t done = 0, n; done < size; done += most(n, 0)) {
        n = pwrite(store.file, (const char *)from + done, size - done, at + done);
        if (n < 0 && errno != EINTR) return false;
    }
    return true;
}

/* Hands out the workspace in aligned parts. With a NULL base it only measures. */
typedef struct {
    char *base;
    int64_t used;
} arena;

#define ALIGNMENT 64
#define TAKE(space, type, count) ((type *)take(space, (int64_t)sizeof(type) * (count)))

INLINE arena arena_in(void *work)
{
    return (arena){work, ALIGNMENT - (int64_t)((uintptr_t)work % ALIGNMENT)};
}

INLINE void *take(arena *space, int64_t size)
{
    void *part = space->base ? space->base + space->used : NULL;
    space->used += round_up(size, ALIGNMENT);
    return part;
}

OUTLINE bool append(hmmc_list *list, int64_t item)
{
    if (list->length == list->capacity) {
        int64_t capacity = most(1024, 2 * list->capacity);
        int64_t *items = realloc(list->items, capacity * sizeof *items);
        if (!items) return false;
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->length++] = item;
    return true;
}

void hmmc_free(hmmc_list *list)
{
    free(list->items);
    *list = (hmmc_list){0};
}
