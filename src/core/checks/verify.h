/* A protected API asks about one of its callers' keys. */
#pragma once

#include "core/checks/key_check.h"
#include "core/input/paging.h"

typedef struct Verification {
    Status result; /* the verdict; the context's problem has its message */
    Verdict verdict;
    KeyCheck check;   /* what was asked */
    bool names_scope; /* or else the check's is the lowest, which demands nothing */
} Verification;

/* STATUS_OK means that there is a verdict, good or bad. Fields: key, project, scope, permission,
 * recipient, ip, cost, capture. */
MUST_CHECK Status verify_key(Context *context, json_t *fields, Verification *verification);

/* The Test Inbox: Capture items. Filter: project. */
MUST_CHECK Status capture_list(Context *context, json_t *query, Page *page);
