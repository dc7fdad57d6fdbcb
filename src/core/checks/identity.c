#include "core/checks/identity.h"

/* Percent-encodes all but visible ASCII, which is what every server and framework leaves alone. */
static const char *encode_owner(Arena *arena, const char *owner)
{
    Buffer out = {.arena = arena};
    for (const unsigned char *at = (const unsigned char *)owner; *at; at++)
        if (*at > ' ' && *at < 0x7F && *at != '%')
            buffer_add_char(&out, (char)*at);
        else
            buffer_format(&out, "%%%02X", *at);
    return buffer_text(&out);
}

void gate_identify(Arena *arena, const Verdict *verdict, Identity headers[IDENTITY_HEADERS])
{
    const Key *key = &verdict->key;
    const Identity all[IDENTITY_HEADERS] = {
        {"Keyward-Key-Id", "GATE_KEY_ID", key->id},
        {"Keyward-Project", "GATE_PROJECT", verdict->project.slug},
        {"Keyward-Mode", "GATE_MODE", mode_names[key->mode]},
        {"Keyward-Scope", "GATE_SCOPE", scope_names[key->scope]},
        {"Keyward-Owner", "GATE_OWNER", encode_owner(arena, key->owner_id ? key->owner_id : "")},
        {"Keyward-Tier", "GATE_TIER", verdict->owner.tier.slug ? verdict->owner.tier.slug : ""}};
    for (size_t i = 0; i < IDENTITY_HEADERS; i++) {
        headers[i] = all[i];
        if (!key->id)
            headers[i].value = "";
    }
}
