/* Prints what rules demand of requests, far quicker than asking a server. The input's first line is
 * the rules, and each other line is a target, a space and its methods. */
#include "../fuzz/fuzz.h"
#include "core/gates/demand.h"

#include <inttypes.h>
#include <stdio.h>

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    (void)size;
    List rules;
    REQUIRE(rules_parse(context, fuzz_line(context, &bytes), &rules) == STATUS_OK);
    while (*bytes) {
        ArenaMark mark = arena_mark(context->arena);
        const char *line = fuzz_line(context, &bytes);
        size_t length = strcspn(line, " ");
        const char *target = arena_copy(context->arena, line, length);
        Demand demand;
        if (!gate_demand(context->arena, &rules, line + length + 1, target, &demand))
            puts("refused");
        else if (demand.is_public)
            puts("public");
        else
            printf("%s %" PRId64 " %s\n", scope_names[demand.scope], demand.cost,
                   demand.permissions);
        arena_release(context->arena, mark);
    }
}
