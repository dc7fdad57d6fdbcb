/* What the fuzz targets share. Each fuzz_<name>.c defines fuzz_input, and is linked either with
 * libFuzzer or with replay.c. */
#pragma once

#include "base/text.h"
#include "core/acting/context.h"

#include <jansson.h>
#include <string.h>

/* `bytes` is followed by a NUL, so it is also a text that ends at its first one. The context is
 * the operator's, on the data folder that KEYWARD_DATA names. */
void fuzz_input(Context *context, const char *bytes, size_t size);

#define REQUIRE(property) ((property) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #property))
_Noreturn void fuzz_fail(const char *file, int line, const char *property);

/* Takes the next line off `text`. Empty once there is none. */
const char *fuzz_line(Context *context, const char **text);
/* A refusal is the sender's fault, and is worded in one clean line that holds no secret. */
void fuzz_require_clear_refusal(Context *context, Status status);
/* Fields are an object that can be written as JSON and read back. */
void fuzz_require_sound_fields(json_t *fields);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
