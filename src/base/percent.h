/* The %XX escapes of URLs. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

/* A % that starts no escape stands for itself, as it does in browsers. The result may hold NULs. */
Buffer percent_decode(Arena *arena, const char *bytes, size_t size);
/* Decodes only the bytes that `wanted` accepts, and never a NUL. */
const char *percent_decode_only(Arena *arena, const char *text, bool (*wanted)(char byte));
