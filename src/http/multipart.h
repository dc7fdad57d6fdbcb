#pragma once

#include "http/form.h"

/* multipart/form-data, to the same object as form_parse. A file is read as a text field. */
MUST_CHECK Status multipart_parse(Context *context, const char *boundary, const char *bytes,
                                  size_t size, json_t **fields);
