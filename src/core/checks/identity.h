/* The headers that tell a protected API whose key it was called with. */
#pragma once

#include "core/checks/key_check.h"

typedef struct Identity {
    const char *header;   /* "Keyward-Key-Id" */
    const char *variable; /* "GATE_KEY_ID" */
    const char *value;    /* "" where there is none */
} Identity;

enum {
    IDENTITY_HEADERS = 6
};

void gate_identify(Arena *arena, const Verdict *verdict, Identity headers[IDENTITY_HEADERS]);
