#pragma once

#include "http/form.h"

/* JSON, a URL-encoded form or a multipart form, as one object. `bytes` is followed by a NUL. */
MUST_CHECK Status body_parse(Context *context, const char *content_type, const char *bytes,
                             size_t size, json_t **fields);
