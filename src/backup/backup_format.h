/* What the writer and the reader of a backup file share. Private to them. */
#pragma once

#include "backup/backup_file.h"

#include <sodium.h>

#define FORMAT_NAME "keyward-backup"
#define FORMAT_TEXT "format 1\n"
#define SUMS_NAME "B2SUMS"

enum {
    BLOCK = 512,
    CHUNK = 128 * BLOCK,
    SUM_SIZE = 64
};

static inline Status refuse_to(BackupFile *backup, const char *verb, const char *path, int error)
{
    return refuse(backup->context, STATUS_UNAVAILABLE, NULL, "cannot %s %s: %s", verb, path,
                  strerror(error));
}

static inline void note_sum(BackupFile *backup, crypto_generichash_state *state, const char *name)
{
    unsigned char sum[SUM_SIZE];
    char hex[2 * SUM_SIZE + 1];
    crypto_generichash_final(state, sum, sizeof sum);
    buffer_format(&backup->sums, "%s  %s\n", sodium_bin2hex(hex, sizeof hex, sum, sizeof sum),
                  name);
}
