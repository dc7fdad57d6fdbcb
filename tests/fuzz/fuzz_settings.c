/* The text of keyward.conf. */
#include "base/address.h"
#include "fuzz.h"

static void require_ranges(Arena *arena, const char *text)
{
    List ranges = text_split(arena, text, ", ");
    LIST_EACH (char *, range, ranges)
        REQUIRE(address_parse_range(*range, &(AddressRange){0}));
}

/* These go into pages, headers, shell snippets and web server configs as they are. */
static void require_plain(const char *text)
{
    REQUIRE(!text_has_control(text) && !strpbrk(text, " \"'`$\\<>;{}#?"));
    REQUIRE(!*text || text[strlen(text) - 1] != '/');
}

static void require_usable(Arena *arena, const Settings *settings)
{
    const char *url = settings_site_url(arena, settings, "http://localhost");
    const char *path = settings_site_path(settings);
    require_plain(settings->base);
    require_plain(url);
    REQUIRE(text_starts_with(url, "http://") || text_starts_with(url, "https://"));
    REQUIRE(!strchr("/:", strstr(url, "://")[3])); /* it names a host */
    /* Every link starts with the path, and one that started with // would lead to another host. */
    REQUIRE(!*path || (*path == '/' && path[1] != '/'));
    REQUIRE(text_equal(url + strlen(url) - strlen(path), path));
    require_ranges(arena, settings->trusted_proxies);
    require_ranges(arena, settings->webhook_allow);
    REQUIRE(settings->log_days >= 1 && settings->log_megabytes >= 1);
    REQUIRE(!*settings->database_url || text_starts_with(settings->database_url, "postgres"));
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    (void)size;
    Arena *arena = context->arena;
    Settings settings = *context->settings;
    const char *fault = settings_read_file(arena, bytes, &settings);
    if (fault) {
        REQUIRE(text_starts_with(fault, "keyward.conf, line ") && !text_has_control(fault));
        return;
    }
    require_usable(arena, &settings);
    REQUIRE(settings.data == context->settings->data);

    /* No line reaches into the next, and the last word on a setting holds. */
    Settings longer = *context->settings;
    REQUIRE(!settings_read_file(arena, arena_format(arena, "%s\nlog_days = 7", bytes), &longer));
    REQUIRE(longer.log_days == 7 && text_equal(longer.master_key, settings.master_key));
}
