/* Bringing in keys that another system issued. docs/import-export.md describes the files. */
#pragma once

#include "transfer/reading/import_types.h"

/* All rows or none. The file is read and checked before the write lock is taken. */
MUST_CHECK Status import_keys(Context *context, ImportSource source, const ImportOptions *options,
                              ImportReport *report);
