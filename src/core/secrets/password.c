#include "core/secrets/password.h"

#include "base/text.h"
#include "store/data_folder.h"

#include <sodium.h>
#include <string.h>
#include <unistd.h>

enum {
    SHORTEST = 8,
    LONGEST = 1024
};

static Status compute(Context *context, const char *password, char *hash)
{
    int slot = -1;
    TRY(data_folder_take_hash_slot(context->store, &slot));
    int result = crypto_pwhash_argon2id_str(hash, password, strlen(password),
                                            crypto_pwhash_argon2id_OPSLIMIT_INTERACTIVE,
                                            crypto_pwhash_argon2id_MEMLIMIT_INTERACTIVE);
    close(slot);
    return result == 0 ? STATUS_OK
                       : refuse(context, STATUS_UNAVAILABLE, NULL,
                                "There is too little memory to hash a password");
}

Status password_hash(Context *context, const char *password, const char **hash)
{
    size_t length = password ? text_count_characters(password) : 0;
    if (length < SHORTEST || length > LONGEST)
        return refuse(context, STATUS_INVALID, "password",
                      "password must be from %d to %d characters", SHORTEST, LONGEST);
    char *computed = arena_alloc(context->arena, crypto_pwhash_argon2id_STRBYTES);
    *hash = computed;
    return compute(context, password, computed);
}

Status password_verify(Context *context, const char *hash, const char *password)
{
    if (!hash) {
        TRY(compute(context, password,
                    arena_alloc(context->arena, crypto_pwhash_argon2id_STRBYTES)));
        return STATUS_SIGN_IN_FAILED;
    }
    int slot = -1;
    TRY(data_folder_take_hash_slot(context->store, &slot));
    int result = crypto_pwhash_argon2id_str_verify(hash, password, strlen(password));
    close(slot);
    return result == 0 ? STATUS_OK : STATUS_SIGN_IN_FAILED;
}
