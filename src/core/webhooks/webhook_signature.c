#include "core/webhooks/webhook_signature.h"

#include "base/text.h"

#include <inttypes.h>
#include <sodium.h>
#include <string.h>

#define SECRET_PREFIX "whsec_"

enum {
    SECRET_BYTES = 32,
    MOST_SECRET_BYTES = 64,
    BASE64 = sodium_base64_VARIANT_ORIGINAL
};

static const char *with_base64(Arena *arena, const char *prefix, const unsigned char *bytes,
                               size_t size)
{
    size_t room = sodium_base64_encoded_len(size, BASE64);
    return arena_format(arena, "%s%s", prefix,
                        sodium_bin2base64(arena_alloc(arena, room), room, bytes, size, BASE64));
}

const char *webhook_secret_new(Arena *arena)
{
    unsigned char *bytes = arena_alloc(arena, SECRET_BYTES);
    randombytes_buf(bytes, SECRET_BYTES);
    return with_base64(arena, SECRET_PREFIX, bytes, SECRET_BYTES);
}

const char *webhook_signature(Arena *arena, const char *secret, const char *id, int64_t seconds,
                              const char *payload)
{
    if (!text_starts_with(secret, SECRET_PREFIX))
        return NULL;
    secret += strlen(SECRET_PREFIX);
    unsigned char *key = arena_alloc(arena, MOST_SECRET_BYTES);
    size_t key_size = 0;
    if (sodium_base642bin(key, MOST_SECRET_BYTES, secret, strlen(secret), NULL, &key_size, NULL,
                          BASE64) != 0)
        return NULL;
    const char *content = arena_format(arena, "%s.%" PRId64 ".%s", id, seconds, payload);
    unsigned char mac[crypto_auth_hmacsha256_BYTES];
    crypto_auth_hmacsha256_state state;
    crypto_auth_hmacsha256_init(&state, key, key_size);
    crypto_auth_hmacsha256_update(&state, (const unsigned char *)content, strlen(content));
    crypto_auth_hmacsha256_final(&state, mac);
    return with_base64(arena, "v1,", mac, sizeof mac);
}
