/* A target's readings, and what rules demand of them. The input's lines are the target, its
 * methods, and then one rule's path each. */
#include "core/gates/demand.h"
#include "core/gates/readings.h"
#include "fuzz.h"

/* Each rule has a permission of its own, so a demand shows which of them applied. */
static List read_rules(Context *context, const char *lines)
{
    static const char *const methods[] = {"", "", "GET", "POST DELETE"};
    List rules = {0};
    for (size_t line = 0; *lines && line < 12; line++) {
        json_t *object = json_pack("[{ss}]", "path", fuzz_line(context, &lines));
        List parsed;
        if (!object || rules_parse(context, json_dumps(object, 0), &parsed) != STATUS_OK)
            continue;
        Rule *rule = list_add(context->arena, &rules, sizeof *rule);
        *rule = *(Rule *)parsed.items;
        rule->methods = methods[line % COUNT(methods)];
        rule->is_public = line % 3 == 1;
        rule->permission = arena_format(context->arena, "p%zu", line);
        rule->cost = (int64_t)(line * 7 % 5);
    }
    return rules;
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than a rule's path
static bool reference_matches(const char *pattern, const char *path, bool is_lenient)
{
    if (text_equal(pattern, "/**"))
        return is_lenient || strncmp(path, "//", 2) != 0;
    if (is_lenient && strspn(pattern, "/") == strlen(pattern) && strspn(path, "/") == strlen(path))
        return true;
    if (!*pattern || !*path)
        return !*pattern && !*path;
    size_t wanted = 1 + strcspn(pattern + 1, "/");
    size_t found = 1 + strcspn(path + 1, "/");
    bool is_same = pattern[1] == '*' ? found > 1 || is_lenient
                                     : wanted == found && memcmp(pattern, path, found) == 0;
    return is_same && reference_matches(pattern + wanted, path + found, is_lenient);
}

static void reference_add(Arena *arena, const Rule *rule, const char *method, Demand *demand)
{
    if (rule->is_public)
        return;
    demand->is_public = false;
    demand->permissions = text_join_words(arena, demand->permissions, rule->permission);
    if (rule->cost > demand->cost)
        demand->cost = rule->cost;
    if (scope_for_method(method) > demand->scope)
        demand->scope = scope_for_method(method);
}

static void reference_read(Arena *arena, const List *rules, const char *method, const char *path,
                           Demand *demand)
{
    const char *folded = path_fold(arena, path);
    LIST_EACH (const Rule, rule, *rules) {
        if (*rule->methods &&
            !text_has_word(rule->methods, text_equal(method, "HEAD") ? "GET" : method))
            continue;
        bool is_exact = reference_matches(rule->path, path, false);
        if (is_exact || reference_matches(rule->folded_path, folded, true))
            reference_add(arena, rule, method, demand);
        if (is_exact && !strpbrk(path, "\r\n"))
            return;
    }
    reference_add(arena, &(Rule){.permission = "", .cost = 1}, method, demand);
}

static void require_bounded_and_distinct(const List *paths)
{
    size_t bytes = 0;
    LIST_EACH (const char *, path, *paths) {
        REQUIRE(**path == '/');
        bytes += strlen(*path);
        for (const char **earlier = paths->items; earlier < path; earlier++)
            REQUIRE(!text_equal(*earlier, *path));
    }
    REQUIRE(paths->count <= MOST_READINGS && bytes <= MOST_READING_BYTES);
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    (void)size;
    Arena *arena = context->arena;
    const char *target = fuzz_line(context, &bytes);
    const char *methods = text_join_words(arena, "", text_upper(arena, fuzz_line(context, &bytes)));
    List each_method = text_split(arena, methods, " ");
    List rules = read_rules(context, bytes);
    List paths;
    bool is_read = path_readings(arena, target, &paths);
    require_bounded_and_distinct(&paths);
    if (!rules.count || !each_method.count || each_method.count > 5)
        return;

    Demand demand;
    REQUIRE(gate_demand(arena, &rules, methods, target, &demand) == is_read);
    if (!is_read)
        return;
    Demand due = {.is_public = true, .permissions = ""};
    LIST_EACH (char *, method, each_method) {
        LIST_EACH (const char *, path, paths)
            reference_read(arena, &rules, *method, *path, &due);
        if (*target != '/')
            reference_read(arena, &(List){0}, *method, "/", &due);
    }
    REQUIRE(demand.is_public == due.is_public && demand.scope == due.scope &&
            demand.cost == due.cost);
    REQUIRE(strlen(demand.permissions) == strlen(due.permissions));
    REQUIRE(
        text_equal(text_join_words(arena, due.permissions, demand.permissions), due.permissions));
}
