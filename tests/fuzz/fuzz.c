#include "fuzz.h"

#include "core/acting/runtime.h"
#include "model/secret.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* 2027-01-15T12:00:00Z, so that an input does the same on any day. */
#define NOW ((Millis)1800014400000)

void fuzz_fail(const char *file, int line, const char *property)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, property);
    abort();
}

const char *fuzz_line(Context *context, const char **text)
{
    size_t length = strcspn(*text, "\n");
    const char *line = arena_copy(context->arena, *text, length);
    *text += length + ((*text)[length] == '\n');
    return line;
}

void fuzz_require_clear_refusal(Context *context, Status status)
{
    const char *message = problem_message(context, status);
    const char *param = context->problem.param;
    REQUIRE(status_info(status)->http / 100 == 4);
    REQUIRE(*message && !text_has_control(message) && !secret_occurs_in(message));
    REQUIRE(!param || (!text_has_control(param) && !secret_occurs_in(param)));
}

void fuzz_require_sound_fields(json_t *fields)
{
    REQUIRE(json_is_object(fields));
    const char *text = json_dumps(fields, JSON_COMPACT);
    REQUIRE(text && json_equal(fields, json_loads(text, 0, NULL)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static Runtime runtime;
    if (!runtime.store)
        REQUIRE(getenv("KEYWARD_DATA") && !runtime_start(&runtime, NULL, environ));
    Context context = runtime_context(&runtime);
    context.now = NOW;
    context.actor.type = ACTOR_OPERATOR;
    fuzz_input(&context, arena_copy(context.arena, (const char *)data, size), size);
    return 0;
}
