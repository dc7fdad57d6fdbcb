/* Random steps in the lives of keys, taken both by the core and by the plain reference here.
 * After each step, the two must agree on its result and on every key. */
#include "fixture.h"

#include "core/checks/key_check.h"
#include "core/projects/projects.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SEEDS = 12,
    STEPS = 400,
    MOST_KEYS = 24,
    RECENT_KEYS = 5,
    SHORT_WINDOW = 10,
    LONG_WINDOW = 3600
};

typedef struct Purse {
    int64_t remaining;
    int64_t refill; /* 0: none */
    bool is_monthly;
} Purse;

/* They come in pairs, since each length of window is counted apart. */
typedef struct Count {
    int64_t used;
    Millis ends_at;
} Count;

typedef struct ModelKey {
    char id[40];
    char secret[80];
    bool is_test, disabled, revoked, rotated;
    Millis expires_at;
    int64_t version;
    RateLimit rate;
    Count *tallies; /* shared by a line of rotations */
    Purse *purse;   /* the same, or NULL */
    struct ModelKey *predecessor;
} ModelKey;

typedef struct Model {
    Context *context;
    uint64_t random;
    char slug[16];
    int cap;
    bool suspended;
    RateLimit rate;
    Count project_tallies[2];
    ModelKey keys[MOST_KEYS];
    Count key_tallies[MOST_KEYS][2];
    int key_count;
    Purse purses[STEPS];
    int purse_count;
    Status expected; /* of the present step */
} Model;

static int pick(Model *model, int choices)
{
    model->random = model->random * 6364136223846793005U + 1442695040888963407U;
    return (int)((model->random >> 33) % (uint64_t)choices);
}

static Millis pick_span(Model *model)
{
    static const Millis spans[] = {0, SECOND, SHORT_WINDOW * SECOND, HOUR, 12 * HOUR, 9 * DAY};
    return spans[pick(model, COUNT(spans))];
}

static RateLimit pick_rate(Model *model)
{
    int limit = pick(model, 4);
    return (RateLimit){limit, !limit ? 0 : pick(model, 2) ? SHORT_WINDOW : LONG_WINDOW};
}

static ModelKey *pick_key(Model *model)
{
    bool is_any = model->key_count < RECENT_KEYS || pick(model, 4) == 0;
    return &model
                ->keys[model->key_count - 1 - pick(model, is_any ? model->key_count : RECENT_KEYS)];
}

static json_t *rate_json(RateLimit rate)
{
    return rate.limit ? json_pack("{sIsI}", "limit", (json_int_t)rate.limit, "windowSeconds",
                                  (json_int_t)rate.window_seconds)
                      : json_null();
}

static json_t *time_json(Model *model, Millis time)
{
    return time ? json_string(timestamp_text(model->context->arena, time)) : json_null();
}

static json_t *purse_json(const Purse *purse)
{
    if (!purse)
        return json_null();
    json_t *refill = json_pack("{sIss}", "amount", (json_int_t)purse->refill, "interval",
                               purse->is_monthly ? "monthly" : "daily");
    return json_pack("{sIso}", "remaining", (json_int_t)purse->remaining, "refill",
                     purse->refill ? refill : json_null());
}

static Purse *pick_purse(Model *model)
{
    if (pick(model, 3) == 0)
        return NULL;
    Purse *purse = &model->purses[model->purse_count++];
    purse->remaining = pick(model, 6);
    purse->refill = pick(model, 3) * 2;
    purse->is_monthly = pick(model, 2);
    return purse;
}

/* The first reason to refuse is the one that counts. */
static void refuse_if(Model *model, bool condition, Status status)
{
    if (condition && model->expected == STATUS_OK)
        model->expected = status;
}

static KeyStatus status_of(const Model *model, const ModelKey *key)
{
    bool expired = key->expires_at && model->context->now >= key->expires_at;
    return key->revoked    ? KEY_REVOKED
           : expired       ? KEY_EXPIRED
           : key->disabled ? KEY_DISABLED
                           : KEY_ACTIVE;
}

static bool has_ended(const Model *model, const ModelKey *key)
{
    return status_of(model, key) == KEY_REVOKED || status_of(model, key) == KEY_EXPIRED;
}

static bool takes_room(const Model *model, const ModelKey *key)
{
    return status_of(model, key) == KEY_ACTIVE;
}

/* Whether other lines of rotation than this key's, each known by its tallies, fill the plan. */
static bool is_full(const Model *model, const ModelKey *key)
{
    int count = 0;
    for (int line = 0; line < model->key_count; line++) {
        bool is_working = false;
        for (const ModelKey *other = model->keys; other < model->keys + model->key_count; other++)
            is_working |= other->tallies == model->key_tallies[line] && takes_room(model, other);
        count += is_working && model->key_tallies[line] != key->tallies;
    }
    return model->cap && count >= model->cap;
}

static bool is_grace_full(const Model *model)
{
    int count = 0;
    for (int i = 0; i < model->key_count; i++)
        count += model->keys[i].rotated && !has_ended(model, &model->keys[i]);
    return model->cap && count >= model->cap;
}

static void add_key(Model *model, ModelKey key, const NewKey *made)
{
    snprintf(key.id, sizeof key.id, "%s", made->key.id);
    snprintf(key.secret, sizeof key.secret, "%s", made->secret);
    key.version = 1;
    model->keys[model->key_count++] = key;
}

static Status create(Model *model)
{
    if (model->key_count == MOST_KEYS)
        return STATUS_OK;
    ModelKey key = {.tallies = model->key_tallies[model->key_count]};
    key.is_test = pick(model, 4) == 0;
    key.disabled = pick(model, 8) == 0;
    key.expires_at = pick(model, 3) ? 0 : model->context->now + pick_span(model);
    key.rate = pick_rate(model);
    key.purse = pick_purse(model);
    refuse_if(model, has_ended(model, &key), STATUS_INVALID);
    refuse_if(model, model->suspended, STATUS_SERVICE_INACTIVE);
    refuse_if(model, takes_room(model, &key) && is_full(model, &key), STATUS_PLAN_LIMIT);

    json_t *fields = json_pack("{sssssssbsososo}", "name", "key", "projectId", model->slug, "mode",
                               key.is_test ? "test" : "live", "enabled", !key.disabled, "expiresAt",
                               time_json(model, key.expires_at), "rateLimit", rate_json(key.rate),
                               "credits", purse_json(key.purse));
    NewKey made;
    Status status = key_create(model->context, fields, (KeyOptions){0}, &made);
    if (status == STATUS_OK)
        add_key(model, key, &made);
    return status;
}

static json_t *editable_fields(Model *model, const ModelKey *key)
{
    return json_pack("{sbsososo}", "enabled", !key->disabled, "expiresAt",
                     time_json(model, key->expires_at), "rateLimit", rate_json(key->rate),
                     "credits", purse_json(key->purse));
}

/* Changes one field, and returns its name. */
static const char *pick_edit(Model *model, ModelKey *key)
{
    switch (pick(model, 4)) {
    case 0:
        key->disabled = pick(model, 3) == 0;
        return "enabled";
    case 1:
        key->expires_at = pick(model, 2) ? 0 : model->context->now + pick_span(model);
        return "expiresAt";
    case 2:
        key->rate = pick_rate(model);
        return "rateLimit";
    default:
        key->purse = pick_purse(model);
        return "credits";
    }
}

static Status edit(Model *model)
{
    ModelKey *key = pick_key(model);
    ModelKey edited = *key;
    const char *name = pick_edit(model, &edited);
    json_t *fields = editable_fields(model, &edited);
    bool changes = !json_equal(fields, editable_fields(model, key));
    bool new_purse = changes && edited.purse != key->purse;
    bool new_rate = !rate_limits_equal(edited.rate, key->rate);
    bool lasts_longer = !edited.expires_at || edited.expires_at > key->expires_at;
    refuse_if(model, key->revoked, STATUS_CONFLICT);
    refuse_if(model, edited.expires_at != key->expires_at && has_ended(model, &edited),
              STATUS_INVALID);
    refuse_if(model,
              key->rotated && (lasts_longer || new_purse || (new_rate && has_ended(model, key))),
              STATUS_CONFLICT);
    refuse_if(model, takes_room(model, &edited) && !takes_room(model, key) && is_full(model, key),
              STATUS_PLAN_LIMIT);
    if (model->expected == STATUS_OK && changes) {
        *key = edited;
        key->version++;
        for (ModelKey *other = model->keys; other < model->keys + model->key_count; other++) {
            bool is_over = other->rotated ? has_ended(model, other) : other->revoked;
            if (other == key || other->tallies != key->tallies || is_over ||
                !(new_purse || new_rate))
                continue;
            other->purse = new_purse ? key->purse : other->purse;
            other->rate = key->rate;
            other->version++;
        }
    }
    return key_edit(model->context, key->id, json_pack("{so}", name, json_object_get(fields, name)),
                    &(Key){0});
}

static Status rotate(Model *model)
{
    if (model->key_count == MOST_KEYS)
        return STATUS_OK;
    ModelKey *key = pick_key(model);
    Millis grace = pick_span(model);
    refuse_if(model, has_ended(model, key) || key->rotated, STATUS_CONFLICT);
    for (ModelKey *old = key->predecessor; old; old = old->predecessor)
        refuse_if(model, grace && !has_ended(model, old) && is_grace_full(model),
                  STATUS_PLAN_LIMIT);

    NewKey made;
    TRY(key_rotate(model->context, key->id,
                   json_pack("{si}", "graceSeconds", (int)(grace / SECOND)), NULL, &made));
    add_key(model, *key, &made);
    model->keys[model->key_count - 1].predecessor = key;
    if (!key->expires_at || key->expires_at > model->context->now + grace)
        key->expires_at = model->context->now + grace;
    key->rotated = true;
    key->version++;
    return STATUS_OK;
}

static Status revoke_key(Model *model)
{
    ModelKey *key = pick_key(model);
    key->version += !key->revoked;
    key->revoked = true;
    return key_revoke(model->context, key->id);
}

/* The tally as it would be after one more call. */
static Count count_call(Model *model, const Count *tallies, RateLimit rate)
{
    Count tally = tallies[rate.window_seconds == LONG_WINDOW];
    if (!rate.limit)
        return tally;
    if (model->context->now >= tally.ends_at)
        tally = (Count){0, model->context->now + rate.window_seconds * SECOND};
    refuse_if(model, ++tally.used > rate.limit, STATUS_RATE_LIMITED);
    return tally;
}

static Status use(Model *model)
{
    ModelKey *key = pick_key(model);
    int cost = pick(model, 3);
    RateLimit project_rate = key->is_test ? (RateLimit){0} : model->rate;
    refuse_if(model, key->revoked, STATUS_REVOKED_KEY);
    refuse_if(model, has_ended(model, key), STATUS_EXPIRED_KEY);
    refuse_if(model, key->disabled, STATUS_DISABLED_KEY);
    refuse_if(model, model->suspended, STATUS_SERVICE_INACTIVE);
    Count own = count_call(model, key->tallies, key->rate);
    Count shared = count_call(model, model->project_tallies, project_rate);
    refuse_if(model, key->purse && key->purse->remaining < cost, STATUS_CREDITS_EXHAUSTED);
    if (model->expected == STATUS_OK) { /* a refused call costs nothing */
        key->tallies[key->rate.window_seconds == LONG_WINDOW] = own;
        model->project_tallies[project_rate.window_seconds == LONG_WINDOW] = shared;
        if (key->purse)
            key->purse->remaining -= cost;
    }
    Verdict verdict;
    return key_check(model->context, &(KeyCheck){.secret = key->secret, .cost = cost}, &verdict);
}

static Status edit_project(Model *model)
{
    static const int caps[] = {2, 10, 0};
    static const char *const plans[] = {"free", "pro", "enterprise"};
    int plan = pick(model, COUNT(plans));
    model->cap = caps[plan];
    model->suspended = pick(model, 8) == 0;
    model->rate = pick(model, 2) ? pick_rate(model) : (RateLimit){0};
    json_t *fields =
        json_pack("{ssssso}", "plan", plans[plan], "status",
                  model->suspended ? "suspended" : "active", "rateLimit", rate_json(model->rate));
    return project_edit(model->context, model->slug, fields, &(Project){0});
}

static Status pass_time(Model *model)
{
    struct tm before = timestamp_parts(model->context->now);
    struct tm after = timestamp_parts(model->context->now += pick_span(model));
    for (Purse *purse = model->purses; purse < model->purses + model->purse_count; purse++)
        if (purse->refill &&
            (purse->is_monthly ? before.tm_mon != after.tm_mon : before.tm_yday != after.tm_yday))
            purse->remaining = purse->refill;
    return STATUS_OK;
}

static const char *describe(Model *model, KeyStatus status, int64_t version, Millis expires_at,
                            RateLimit rate, int64_t credits)
{
    return arena_format(model->context->arena,
                        "%s, version %" PRId64 ", until %" PRId64 ", %" PRId64 " in %" PRId64
                        " s, credits %" PRId64,
                        key_status_names[status], version, expires_at, rate.limit,
                        rate.window_seconds, credits);
}

static void compare_keys(Model *model, const char *place)
{
    Page page;
    assert_ok(key_list(model->context, json_pack("{ss}", "project", model->slug), &page));
    assert_int_equal(page.items.count, model->key_count);
    const ModelKey *key = &model->keys[model->key_count];
    LIST_EACH (const Key, real, page.items) {
        assert_string_equal(real->id, (--key)->id);
        /* A replaced key's balance is its successor's, and is not kept up once it has ended. */
        bool has_balance = !key->rotated || !has_ended(model, key);
        const char *found = describe(
            model, key_status(real, model->context->now), real->version, real->expires_at,
            real->rate_limit, has_balance && real->credits.account ? real->credits.remaining : -1);
        const char *wanted =
            describe(model, status_of(model, key), key->version, key->expires_at, key->rate,
                     has_balance && key->purse ? key->purse->remaining : -1);
        if (strcmp(found, wanted) != 0)
            fail_msg("%s: key %td is %s, not %s", place, key - model->keys, found, wanted);
    }
}

static void run_seed(Context *context, int seed, int seen[STATUS_COUNT])
{
    static Status (*const steps[])(Model *) = {
        create, create, edit, edit, edit, edit, edit,         rotate,    rotate,    revoke_key,
        use,    use,    use,  use,  use,  use,  use,          use,       use,       use,
        use,    use,    use,  use,  use,  use,  edit_project, pass_time, pass_time, pass_time};
    static Model model;
    model = (Model){.context = context, .random = (uint64_t)seed};
    snprintf(model.slug, sizeof model.slug, "seed-%d", seed);
    assert_ok(project_create(context, json_pack("{ss}", "slug", model.slug), &(Project){0}));
    for (int step = 0; step < STEPS; step++) {
        arena_reset(context->arena);
        context->problem = (Problem){0};
        model.expected = STATUS_OK;
        const char *place = arena_format(context->arena, "seed %d, step %d", seed, step);
        Status status = (model.key_count ? steps[pick(&model, COUNT(steps))] : create)(&model);
        if (status != model.expected)
            fail_msg("%s: got \"%s\", not \"%s\"", place, problem_message(context, status),
                     status_info(model.expected)->message);
        seen[status]++;
        compare_keys(&model, place);
    }
}

static void keys_live_as_the_reference_says(void **state)
{
    static const Status outcomes[] = {
        STATUS_OK,           STATUS_INVALID,          STATUS_CONFLICT,     STATUS_PLAN_LIMIT,
        STATUS_REVOKED_KEY,  STATUS_EXPIRED_KEY,      STATUS_DISABLED_KEY, STATUS_SERVICE_INACTIVE,
        STATUS_RATE_LIMITED, STATUS_CREDITS_EXHAUSTED};
    const char *asked = getenv("MODEL_SEEDS");
    int seeds = asked ? (int)strtol(asked, NULL, 10) : SEEDS;
    int seen[STATUS_COUNT] = {0};
    for (int seed = 1; seed <= seeds; seed++)
        run_seed(*state, seed, seen);
    for (size_t i = 0; i < COUNT(outcomes); i++)
        if (seen[outcomes[i]] < 10)
            fail_msg("the steps hardly ever lead to \"%s\"", status_info(outcomes[i])->message);
}

RUN_TESTS(TEST(keys_live_as_the_reference_says))
