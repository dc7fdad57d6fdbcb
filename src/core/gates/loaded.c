#include "core/gates/loaded.h"

#include "base/text.h"
#include "core/checks/key_check.h"
#include "store/queries/gates.h"

enum {
    KEPT_GATES = 16,
    KEPT_MICROS = 250000
};

typedef struct Kept {
    Arena arena;
    const char *name; /* NULL: the place is free */
    int64_t read_at;
    LoadedGate loaded;
} Kept;

static void keep_rules(Kept *kept, const List *rules)
{
    LIST_EACH (const Rule, rule, *rules) {
        Rule *copy = list_add(&kept->arena, &kept->loaded.rules, sizeof *copy);
        *copy = *rule;
        copy->written_path = arena_strdup(&kept->arena, rule->written_path);
        copy->path = arena_strdup(&kept->arena, rule->path);
        copy->folded_path = arena_strdup(&kept->arena, rule->folded_path);
        copy->methods = arena_strdup(&kept->arena, rule->methods);
        copy->permission = arena_strdup(&kept->arena, rule->permission);
    }
}

static Status keep(Context *context, const char *name, const Gate *gate, Kept *kept)
{
    List rules;
    TRY(rules_parse(context, gate->rules, &rules));
    arena_reset(&kept->arena);
    kept->name = arena_strdup(&kept->arena, name);
    kept->loaded = (LoadedGate){.gate = *gate};
    COLUMNS_EACH (column, &gate_table)
        if (column_holds_text(column))
            column_set_text(column, &kept->loaded.gate,
                            arena_strdup(&kept->arena, column_get_text(column, gate)));
    keep_rules(kept, &rules);
    for (Mode mode = MODE_LIVE; mode_names[mode]; mode++)
        if (text_has_word(gate->allow_modes, mode_names[mode]))
            kept->loaded.modes |= MODE_BIT(mode);
    return STATUS_OK;
}

/* The gate's own place, or else the one that was read longest ago. */
static Kept *find_place(const char *name)
{
    static Kept places[KEPT_GATES];
    Kept *oldest = places;
    for (Kept *kept = places; kept < places + KEPT_GATES; kept++) {
        if (text_equal(kept->name, name))
            return kept;
        if (kept->read_at < oldest->read_at)
            oldest = kept;
    }
    return oldest;
}

Status gate_load(Context *context, const char *name, const LoadedGate **loaded)
{
    Kept *kept = find_place(name);
    bool is_known = text_equal(kept->name, name);
    int64_t now = clock_steady_micros();
    *loaded = &kept->loaded;
    if (is_known && now - kept->read_at < KEPT_MICROS)
        return STATUS_OK;
    Gate gate;
    TRY(store_gate_get(context->store, name, &gate));
    if (!is_known || table_records_differ(&gate_table, &gate, &kept->loaded.gate))
        TRY(keep(context, name, &gate, kept));
    kept->read_at = now;
    return STATUS_OK;
}
