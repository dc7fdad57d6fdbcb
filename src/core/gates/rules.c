#include "core/gates/rules.h"

#include "base/json_text.h"
#include "base/json_writer.h"
#include "base/text.h"
#include "core/gates/readings.h"
#include "core/keys/key_fields.h"

#include <string.h>

enum {
    LONGEST_PATH = 200,
    LONGEST_METHOD = 20,
    MOST_METHODS = 20,
    MOST_DEMANDED = 10,
    UNSET = -1
};

/* A spelling that a request's path loses on its way to a router could never guard anything. */
static const char *path_fault(const char *path)
{
    if (*path != '/')
        return "must start with /, as in /users/*/invoices/**";
    if (strpbrk(path, "?#"))
        return "must be a path alone; rules do not look at a query";
    if (strpbrk(path, "%;\\"))
        return "must not have % ; or \\. Write a character itself, not its escape";
    for (const char *segment = path + 1; *segment; segment += *segment == '/') {
        size_t length = strcspn(segment, "/");
        size_t stars = strspn(segment, "*");
        if (length <= 2 && strspn(segment, ".") == length)
            return "must not have an empty segment, . or ..";
        if (*segment == ':' || (*segment == '{' && segment[length - 1] == '}') ||
            (*segment == '<' && segment[length - 1] == '>'))
            return "has a named parameter; write * for any one segment";
        if (memchr(segment, '*', length) &&
            (stars != length || stars > 2 || (stars == 2 && segment[2])))
            return "may have * only as a whole segment, and ** only as the last one";
        segment += length;
    }
    return NULL;
}

static Status read_path(Context *context, const Field *field, json_t *value, void *place)
{
    TRY(field_text(context, field, value, place));
    const char *fault = path_fault(*(const char **)place);
    return fault ? field_refuse(context, field, "%s", fault) : STATUS_OK;
}

static const char *method_fault(const char *word)
{
    /* Other routers' words for every method would match no request, and so guard nothing. */
    static const char *const wildcards[] = {"ALL", "ANY", NULL};
    bool is_valid = text_has_only(word, TEXT_UPPER TEXT_LOWER "-_") &&
                    strlen(word) <= LONGEST_METHOD && text_index(wildcards, word) < 0;
    return is_valid ? NULL : "a method such as GET; leave methods out for all";
}

static Status read_methods(Context *context, const Field *field, json_t *value, void *place)
{
    TRY(field_words(context, field, value, place));
    *(const char **)place =
        text_join_words(context->arena, "", text_upper(context->arena, *(const char **)place));
    return STATUS_OK;
}

#define AT(member) offsetof(Rule, member)

static const Field rule_fields[] = {
    {"path", NULL, read_path, AT(path), .required = true, .most = LONGEST_PATH},
    {"methods", NULL, read_methods, AT(methods), .most = MOST_METHODS, .word_fault = method_fault},
    {"public", NULL, field_bool, .offset = AT(is_public)},
    {"scope", NULL, field_choice, AT(scope), .not_blank = true, .choices = scope_names},
    {"permission", NULL, field_words, AT(permission), .not_blank = true, .most = MOST_DEMANDED,
     .word_fault = permission_name_fault},
    {"cost", NULL, field_int, AT(cost), .most = MOST_CREDITS},
    {0}};

static Segment find_last_name(const char *path)
{
    Segment last = {0};
    for (Segment next = {0}; path[next.offset]; next.depth++, next.offset += next.length) {
        next.length = 1 + strcspn(path + next.offset + 1, "/");
        if (next.length > 1 && path[next.offset + 1] != '*')
            last = next;
    }
    return last;
}

static Status read_rule(Context *context, const char *name, json_t *object, Rule *rule)
{
    *rule = (Rule){.methods = "", .scope = SCOPE_BY_METHOD, .permission = "", .cost = UNSET};
    TRY(fields_read_nested(context, &(Field){.name = name}, rule_fields, object, rule));
    if (rule->is_public && (rule->scope != SCOPE_BY_METHOD || *rule->permission || rule->cost > 0))
        return field_refuse(context,
                            &(Field){.name = arena_format(context->arena, "%s.public", name)},
                            "needs no key, so it cannot go with a scope, a permission or a cost");
    if (rule->cost == UNSET)
        rule->cost = !rule->is_public;
    rule->folded_path = path_fold(context->arena, rule->path);
    rule->last_name = find_last_name(rule->folded_path);
    return STATUS_OK;
}

static Status read_rules(Context *context, const Field *field, json_t *array, List *rules)
{
    *rules = (List){0};
    if (array && !json_is_array(array))
        return field_refuse(context, field, "must be a JSON array of rules");
    if (json_array_size(array) > MOST_RULES)
        return field_refuse(context, field, "may have at most %d entries", MOST_RULES);
    for (size_t i = 0; i < json_array_size(array); i++)
        TRY(read_rule(context, arena_format(context->arena, "%s[%zu]", field->name, i),
                      json_array_get(array, i), list_add(context->arena, rules, sizeof(Rule))));
    return STATUS_OK;
}

/* Only what differs from the defaults, so that a rule reads as it was written. */
static void put_rule(Buffer *out, const Rule *rule)
{
    json_open(out, NULL);
    json_put_text(out, "path", rule->path);
    if (*rule->methods)
        json_put_words(out, "methods", rule->methods);
    if (rule->is_public)
        json_put_bool(out, "public", true);
    if (rule->scope != SCOPE_BY_METHOD)
        json_put_text(out, "scope", scope_names[rule->scope]);
    if (*rule->permission)
        json_put_text(out, "permission", rule->permission);
    if (!rule->is_public && rule->cost != 1)
        json_put_int(out, "cost", rule->cost);
    json_close(out);
}

Status field_rules(Context *context, const Field *field, json_t *value, void *place)
{
    List rules;
    TRY(field_parse_embedded(context, field, '[', &value));
    TRY(read_rules(context, field, value, &rules));
    Buffer out = {.arena = context->arena};
    json_open_array(&out, NULL);
    LIST_EACH (Rule, rule, rules)
        put_rule(&out, rule);
    json_close_array(&out);
    *(const char **)place = out.bytes;
    return STATUS_OK;
}

Status rules_parse(Context *context, const char *json, List *rules)
{
    json_t *array = NULL;
    if (json_parse(context->arena, json, strlen(json), &array) ||
        read_rules(context, &(Field){.name = "rules"}, array, rules) != STATUS_OK)
        return refuse(context, STATUS_UNAVAILABLE, NULL, "The gate's stored rules are damaged");
    return STATUS_OK;
}
