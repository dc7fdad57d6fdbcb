#pragma once

#include "transfer/reading/import_types.h"

/* The first half of import_keys, which needs no store. `visit` may be NULL. */
MUST_CHECK Status import_parse(Context *context, ImportSource source, const ImportOptions *options,
                               ImportVisitor visit, void *target, ImportReport *report);
