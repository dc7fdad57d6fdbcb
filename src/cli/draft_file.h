/* A file named on the command line that appears whole or not at all, for its owner alone. */
#pragma once

#include "core/acting/context.h"

typedef struct DraftFile {
    bool is_nameless; /* until it is finished */
    int file;         /* to write to, and to sync */
    const char *path;
    const char *draft_path;
} DraftFile;

MUST_CHECK Status draft_file_open(Context *context, const char *path, DraftFile *draft);
/* Gives the draft its name if `outcome` is STATUS_OK, and otherwise removes it. */
MUST_CHECK Status draft_file_finish(Context *context, DraftFile *draft, bool overwrite,
                                    Status outcome);
