/* Memory that one request or command owns, wiped and released in one place.
 * Allocation does not fail: every input is bounded, so running out aborts. */
#pragma once

#include "base/macros.h"

#include <stdarg.h>
#include <stddef.h>

typedef struct ArenaBlock ArenaBlock;

typedef struct Arena {
    ArenaBlock *newest;
} Arena;

/* Zeroed, and aligned for any type. */
void *arena_alloc(Arena *arena, size_t size) __attribute__((returns_nonnull));
/* `size` bytes and a NUL. */
char *arena_copy(Arena *arena, const char *bytes, size_t size);
/* NULL stays NULL. */
char *arena_strdup(Arena *arena, const char *text);
char *arena_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2);
char *arena_vformat(Arena *arena, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

typedef struct ArenaMark {
    ArenaBlock *block;
    size_t used;
} ArenaMark;

/* For long loops: releasing wipes and frees all that was allocated since the mark. */
ArenaMark arena_mark(const Arena *arena);
void arena_release(Arena *arena, ArenaMark mark);
/* Wipes all that was allocated, and keeps one block for the next request. */
void arena_reset(Arena *arena);
void arena_free(Arena *arena);

/* Makes jansson allocate from `arena` on this thread, so that JSON values need no json_decref
 * and a secret inside one is wiped with the rest. */
void arena_hold_json(Arena *arena);
