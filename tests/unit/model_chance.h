/* Seeded chance, for picking the models' steps. */
#pragma once

#include <assert.h>
#include <stdint.h>

/* From 0 to `choices` - 1. */
static inline int chance_pick(uint64_t *random, int choices)
{
    assert(choices > 0);
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return (int)((*random >> 33) % (uint64_t)choices);
}

/* An index of `weights`, each as likely as its weight. */
static inline int chance_weigh(uint64_t *random, const int *weights, int count)
{
    int total = 0;
    for (int i = 0; i < count; i++)
        total += weights[i];
    int index = 0;
    for (int left = chance_pick(random, total); left >= weights[index]; index++)
        left -= weights[index];
    return index;
}
