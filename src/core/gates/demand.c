#include "core/gates/demand.h"

#include "base/text.h"
#include "core/gates/readings.h"

#include <string.h>

/* The ways in which a router may be lenient. Each combination of them is one kind of router, and a
 * more lenient one matches all that a stricter one does. */
enum {
    ANY_CASE = 1,
    ANY_FINAL_SLASH = 2,
    EMPTY_STAR = 4, /* a * may match an empty segment */
    MOST_LENIENT = ANY_CASE | ANY_FINAL_SLASH | EMPTY_STAR,
    ALL_ROUTERS = (2 << MOST_LENIENT) - 1
};

typedef struct Reading {
    const char *method;
    const char *path;
    const char *folded_path;
} Reading;

Scope scope_for_method(const char *method)
{
    return text_has_word("GET HEAD OPTIONS", method) ? SCOPE_READ_ONLY : SCOPE_SENDING;
}

static bool is_only_slashes(const char *rest)
{
    return !rest[strspn(rest, "/")];
}

/* Both start with a slash, and both step on by a segment at a time. */
static bool path_matches(const char *pattern, const char *path, unsigned router)
{
    while (strcmp(pattern, "/**") != 0) {
        if ((router & ANY_FINAL_SLASH) && is_only_slashes(pattern) && is_only_slashes(path))
            return true;
        if (!*pattern || !*path)
            return *pattern == *path;
        size_t wanted = strcspn(++pattern, "/");
        size_t found = strcspn(++path, "/");
        if (wanted == 1 && *pattern == '*' ? !found && !(router & EMPTY_STAR) : wanted != found || memcmp(pattern, path, wanted) != 0)
            return false;
        pattern += wanted;
        path += found;
    }
    return true;
}

static bool rule_matches(const Rule *rule, const Reading *reading, unsigned router)
{
    return path_matches(rule->path, reading->path, router) ||
           ((router & ANY_CASE) && path_matches(rule->folded_path, reading->folded_path, router));
}

static bool covers_method(const Rule *rule, const char *method)
{
    return !*rule->methods || text_has_word(rule->methods, method) || (text_equal(method, "HEAD") && text_has_word(rule->methods, "GET"));
}

static void add_rule(Arena *arena, const Rule *rule, const char *method, Demand *demand)
{
    if (rule->is_public)
        return;
    Scope scope = rule->scope == SCOPE_BY_METHOD ? scope_for_method(method) : (Scope)rule->scope;
    demand->is_public = false;
    demand->scope = scope > demand->scope ? scope : demand->scope;
    demand->cost = rule->cost > demand->cost ? rule->cost : demand->cost;
    demand->permissions = text_join_words(arena, demand->permissions, rule->permission);
}

/* For each kind of router, the first rule that matches decides. */
static void add_reading(Arena *arena, const List *rules, const Reading *reading, Demand *demand)
{
    static const Rule by_default = {.scope = SCOPE_BY_METHOD, .permission = "", .cost = 1};
    unsigned undecided = ALL_ROUTERS;
    LIST_EACH (const Rule, rule, *rules) {
        if (!covers_method(rule, reading->method) || !rule_matches(rule, reading, MOST_LENIENT))
            continue;
        unsigned before = undecided;
        for (unsigned router = 0; router <= MOST_LENIENT; router++)
            if (rule_matches(rule, reading, router))
                undecided &= ~(1U << router);
        if (undecided != before)
            add_rule(arena, rule, reading->method, demand);
        if (!undecided)
            return;
    }
    add_rule(arena, &by_default, reading->method, demand);
}

/* Folding may also drop an invisible character, or make a slash of a wide one. */
static const char *fold_path(Arena *arena, const char *path)
{
    for (const char *at = path; *at; at++)
        if (*at & 0x80)
            return text_fold(arena, text_lower(arena, path));
    return text_lower(arena, path);
}

bool gate_demand(Arena *arena, const List *rules, const char *methods, const char *target, Demand *demand)
{
    List paths;
    if (!path_readings(arena, rules->count ? target : "/", &paths))
        return false;
    List each_method = text_split(arena, text_join_words(arena, methods, text_upper(arena, methods)), " ");
    *demand = (Demand){.is_public = each_method.count > 0, .permissions = ""};
    LIST_EACH (const char *, path, paths) {
        Reading reading = {.path = *path, .folded_path = fold_path(arena, *path)};
        LIST_EACH (char *, method, each_method) {
            reading.method = *method;
            add_reading(arena, rules, &reading, demand);
        }
    }
    return true;
}
