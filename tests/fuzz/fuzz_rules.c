/* A gate's rules, from the JSON that is sent to the text that is stored and back. */
#include "core/gates/demand.h"
#include "fuzz.h"
#include "model/secret.h"

static Status store(Context *context, json_t *value, const char **stored)
{
    return field_rules(context, &(Field){.name = "rules"}, value, (void *)stored);
}

/* A rule that even its own path does not reach would guard nothing. */
static void require_reachable(Context *context, Rule *rule)
{
    const char *method =
        *rule->methods ? arena_copy(context->arena, rule->methods, strcspn(rule->methods, " "))
                       : "GET";
    Demand demand;
    if (rule->is_public || !gate_demand(context->arena, &(List){.items = rule, .count = 1}, method,
                                        rule->path, &demand))
        return;
    REQUIRE(!demand.is_public && demand.cost >= rule->cost && (int)demand.scope >= rule->scope);
    REQUIRE(text_equal(demand.permissions, rule->permission));
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    json_t *sent = json_loadb(bytes, size, JSON_DECODE_ANY, NULL);
    const char *stored = NULL;
    const char *again = NULL;
    if (!sent)
        return;
    Status status = store(context, sent, &stored);
    if (status != STATUS_OK) {
        fuzz_require_clear_refusal(context, status);
        return;
    }
    List rules;
    REQUIRE(store(context, json_loads(stored, 0, NULL), &again) == STATUS_OK &&
            text_equal(stored, again));
    REQUIRE(rules_parse(context, stored, &rules) == STATUS_OK && rules.count <= MOST_RULES);
    REQUIRE(!json_is_array(sent) || json_array_size(sent) == rules.count);
    LIST_EACH (Rule, rule, rules) {
        REQUIRE(*rule->path == '/' && rule->cost >= 0);
        REQUIRE(!rule->is_public ||
                (!rule->cost && !*rule->permission && rule->scope == SCOPE_BY_METHOD));
        REQUIRE(!secret_occurs_in(rule->path) && !secret_occurs_in(rule->permission));
        require_reachable(context, rule);
    }
}
