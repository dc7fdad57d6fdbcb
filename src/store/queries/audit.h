#pragma once

#include "model/records.h"
#include "store/store.h"

/* In the transaction of the change that it records. */
MUST_CHECK Status store_audit_insert(Store *store, AuditEntry *entry);

/* NULL or a negative number means any. */
typedef struct AuditQuery {
    const char *project_id;
    const char *target_id;
    const char *action;
    int mode;
} AuditQuery;

MUST_CHECK Status store_audit_list(Store *store, const AuditQuery *query, Window window,
                                   List *entries);
