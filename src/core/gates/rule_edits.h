/* Changing a gate's rules one at a time. A rule is named by a mark made of what it says, never by
 * its place. So a mark from an old page finds the same rule, or is STATUS_CONFLICT. */
#pragma once

#include "core/gates/rules.h"
#include "model/gate.h"

/* As `before`: after every other rule. */
#define AFTER_ALL_RULES "end"

typedef struct MarkedRules {
    Gate gate;
    size_t count;
    Rule *rules;
    const char **marks;
    json_t *stored; /* the same rules, as the API shows them */
} MarkedRules;

/* `name` is the gate's id or slug. */
MUST_CHECK Status gate_rules_get(Context *context, const char *name, MarkedRules *list);
MUST_CHECK Status gate_rule_find(Context *context, const MarkedRules *list, const char *mark,
                                 size_t *index);

/* Each saves `list` with one change, unless the gate has changed since it was fetched. */

/* Replaces the rule `mark`, or with NULL adds one. It goes in front of the rule `before`; with
 * NULL, it stays where it is, or comes last if it is new. */
MUST_CHECK Status gate_rule_put(Context *context, const MarkedRules *list, const char *mark,
                                json_t *fields, const char *before, size_t *index);
/* The two must still be neighbours, in that order. `index` is the higher of their places. */
MUST_CHECK Status gate_rules_swap(Context *context, const MarkedRules *list, const char *upper,
                                  const char *lower, size_t *index);
MUST_CHECK Status gate_rule_remove(Context *context, const MarkedRules *list, const char *mark);
