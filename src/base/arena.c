#include "base/arena.h"

#include <jansson.h>
#include <sodium.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BLOCK_SIZE = 32 * 1024,
    ALIGNMENT = alignof(max_align_t)
};

/* Under ASan each allocation is followed by a poisoned gap, so that overruns still show. */
#ifdef KEYWARD_SANITIZE
#include <sanitizer/asan_interface.h>
enum {
    GAP = ALIGNMENT
};
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
enum {
    GAP = 0
};
#endif

struct ArenaBlock {
    ArenaBlock *older;
    size_t size;
    size_t used;
    alignas(max_align_t) char bytes[];
};

static ArenaBlock *add_block(Arena *arena, size_t size)
{
    ArenaBlock *block = calloc(1, sizeof *block + size);
    if (!block) {
        fputs("keyward: out of memory\n", stderr);
        abort();
    }
    block->older = arena->newest;
    block->size = size;
    ASAN_POISON_MEMORY_REGION(block->bytes, size);
    arena->newest = block;
    return block;
}

void *arena_alloc(Arena *arena, size_t size)
{
    size_t padded = (size + GAP + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    ArenaBlock *block = arena->newest;
    if (!block || block->size - block->used < padded)
        block = add_block(arena, padded > BLOCK_SIZE ? padded : BLOCK_SIZE);
    char *memory = block->bytes + block->used;
    block->used += padded;
    ASAN_UNPOISON_MEMORY_REGION(memory, size);
    return memory;
}

char *arena_copy(Arena *arena, const char *bytes, size_t size)
{
    char *copy = arena_alloc(arena, size + 1);
    if (size)
        memcpy(copy, bytes, size);
    return copy;
}

char *arena_strdup(Arena *arena, const char *text)
{
    return text ? arena_copy(arena, text, strlen(text)) : NULL;
}

char *arena_vformat(Arena *arena, const char *format, va_list arguments)
{
    va_list measured;
    va_copy(measured, arguments);
    int length = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, size);
    vsnprintf(text, size, format, arguments);
    return text;
}

char *arena_format(Arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}

ArenaMark arena_mark(const Arena *arena)
{
    return (ArenaMark){arena->newest, arena->newest ? arena->newest->used : 0};
}

void arena_release(Arena *arena, ArenaMark mark)
{
    for (ArenaBlock *block = arena->newest; block; block = arena->newest) {
        size_t kept = block == mark.block ? mark.used : 0;
        ASAN_UNPOISON_MEMORY_REGION(block->bytes + kept, block->size - kept);
        sodium_memzero(block->bytes + kept, block->used - kept);
        if (block == mark.block || (!block->older && block->size == BLOCK_SIZE)) {
            block->used = kept;
            ASAN_POISON_MEMORY_REGION(block->bytes + kept, block->size - kept);
            return;
        }
        arena->newest = block->older;
        free(block);
    }
}

void arena_reset(Arena *arena)
{
    arena_release(arena, (ArenaMark){0});
}

void arena_free(Arena *arena)
{
    arena_reset(arena);
    free(arena->newest);
    arena->newest = NULL;
}

static _Thread_local Arena *json_arena;

static void *json_alloc(size_t size)
{
    return arena_alloc(json_arena, size);
}

static void json_keep(void *memory)
{
    (void)memory;
}

void arena_hold_json(Arena *arena)
{
    json_arena = arena;
    json_set_alloc_funcs(json_alloc, json_keep);
}
