/* A backup is a tar file, so that ordinary tools can look inside: first a member that names the
 * format, then the files, then B2SUMS, which `b2sum -c` reads. The reader takes only the very
 * bytes that the writer would make, so any damage shows. */
#pragma once

#include "core/acting/context.h"

typedef struct Archive {
    Context *context;
    int file;
    const char *path; /* for messages */
    Millis taken_at;  /* given to the writer, and set by the reader; to the second */
    Buffer sums;
} Archive;

MUST_CHECK Status archive_start(Archive *archive);
/* Adds the file at `path` under `name`. */
MUST_CHECK Status archive_add(Archive *archive, const char *name, const char *path);
MUST_CHECK Status archive_finish(Archive *archive);

/* Whether the file starts as a backup does. */
bool archive_is_backup(int file);
/* Writes the members into an empty `folder`, durably. Each must be one of `names`, which NULL
 * ends. After a failure, nothing in the folder is to be trusted. */
MUST_CHECK Status archive_extract(Archive *archive, const char *const *names, const char *folder);
