/* The %XX escapes of URLs. */
#pragma once

#include "base/buffer.h"

/* A % that starts no escape stands for itself, as it does in browsers. The result may hold NULs. */
Buffer percent_decode(Arena *arena, const char *bytes, size_t size);
