#pragma once

#include "core/checks/key_check.h"

/* As /v1/verify answers. The message and any time to wait come from the context's problem. */
void json_put_verdict(Buffer *out, const Context *context, Status result, const Verdict *verdict);
