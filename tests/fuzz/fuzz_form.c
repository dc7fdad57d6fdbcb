/* URL-encoded forms and queries. */
#include "fuzz.h"
#include "http/form.h"

static void require_value_survives_encoding(Context *context, const char *value)
{
    Buffer form = {.arena = context->arena};
    buffer_add_text(&form, "first=1&value=");
    form_encode(&form, value);
    buffer_add_text(&form, "&last=2");
    json_t *fields = NULL;
    Status status = form_parse(context, form.bytes, form.size, &fields);
    REQUIRE((status == STATUS_OK) == text_is_utf8(value, strlen(value)));
    if (status == STATUS_OK)
        REQUIRE(
            json_equal(fields, json_pack("{ssssss}", "first", "1", "value", value, "last", "2")));
}

static size_t count_texts(json_t *value) // NOLINT(misc-no-recursion): at most 33 deep
{
    size_t count = json_is_string(value) ? 1 : json_array_size(value);
    const char *name = NULL;
    json_t *member = NULL;
    json_object_foreach (value, name, member)
        count += count_texts(member);
    return count;
}

static size_t count_pairs(const char *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] != '&' && (i == 0 || bytes[i - 1] == '&');
    return count;
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    json_t *fields = NULL;
    Status status = form_parse(context, bytes, size, &fields);
    if (status == STATUS_OK) {
        fuzz_require_sound_fields(fields);
        REQUIRE(count_texts(fields) == count_pairs(bytes, size)); /* none is quietly dropped */
    } else {
        fuzz_require_clear_refusal(context, status);
    }
    require_value_survives_encoding(context, bytes);
}
