/* Backing up and restoring an installation on SQLite. Servers may run during either. */
#pragma once

#include "core/acting/context.h"

typedef struct Backup {
    int64_t keys;
    List gaps; /* const char *: what a new machine would lack, and why */
} Backup;

/* `path` is what messages call `file`. Damaged keys or credits fail it, so that a good backup is
 * never replaced by a bad one. */
MUST_CHECK Status backup_write(Context *context, int file, const char *path, Backup *backup);

typedef struct Restore {
    Millis taken_at;
    int64_t keys;
    bool knows_revived;     /* false if the present data is missing or cannot all be read */
    List revived;           /* Revival */
    const char *old_folder; /* where the replaced files went; NULL if there were none */
} Restore;

/* Verifies the whole backup before it touches anything. Without `overwrite`, present data makes
 * it STATUS_ALREADY_CREATED, with `restore` telling what it would have done. */
MUST_CHECK Status backup_restore(Context *context, int file, const char *path, bool overwrite,
                                 Restore *restore);
