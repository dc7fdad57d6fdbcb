#include "model/records.h"

const char *const request_source_names[] = {
    [SOURCE_API] = "api", [SOURCE_VERIFY] = "verify", [SOURCE_GATE] = "gate", NULL};
