#include "http/credentials.h"

#include "base/text.h"
#include "core/acting/access.h"

#include <string.h>
#include <strings.h>

/* NULL for a scheme such as Basic, which is not meant for Keyward. */
static const char *after_scheme(const char *value)
{
    static const char *const schemes[] = {"Bearer", "ApiKey-v1"};
    size_t length = strcspn(value, " \t");
    for (size_t i = 0; i < COUNT(schemes); i++)
        if (length == strlen(schemes[i]) && strncasecmp(value, schemes[i], length) == 0)
            return value + length + strspn(value + length, " \t");
    return NULL;
}

/* Adds each value of a header to `values`. Servers join repeated headers with ", ". */
static void collect(const Request *request, const char *name, List *values)
{
    Arena *arena = request->context->arena;
    size_t position = 0;
    for (const char *rest; (rest = request_next_variable(request, name, &position));) {
        while (rest) {
            const char *joint = strstr(rest, ", ");
            const char *value =
                text_trim(arena, joint ? arena_copy(arena, rest, (size_t)(joint - rest)) : rest);
            if (strcmp(name, "HTTP_AUTHORIZATION") == 0)
                value = after_scheme(value);
            if (!text_is_empty(value))
                *(const char **)list_add(arena, values, sizeof value) = value;
            rest = joint ? joint + 2 : NULL;
        }
    }
}

Status credentials_read_secret(const Request *request, const char **secret)
{
    List secrets = {0};
    collect(request, "HTTP_AUTHORIZATION", &secrets);
    collect(request, "HTTP_API_KEY", &secrets);
    collect(request, "HTTP_X_API_KEY", &secrets);
    *secret = NULL;
    LIST_EACH (const char *, next, secrets) {
        if (*secret && !text_equal(*secret, *next))
            return refuse(request->context, STATUS_INVALID, NULL,
                          "The request carries two different API keys; send one");
        *secret = *next;
    }
    return STATUS_OK;
}

Status credentials_read(const Request *request, const char **secret, const char **project)
{
    TRY(credentials_read_secret(request, secret));
    List names = {0};
    collect(request, "HTTP_X_PROJECT", &names);
    collect(request, "HTTP_X_DRIN_PRODUCT", &names);
    collect(request, "HTTP_X_DRIN_SENDER", &names);
    *project = NULL;
    LIST_EACH (const char *, next, names) {
        const char *name = text_printable(request->context->arena, *next, 200);
        bool is_same = true;
        if (*project)
            TRY(access_is_same_project(request->context, *project, name, &is_same));
        if (!is_same)
            return refuse(request->context, STATUS_INVALID, NULL,
                          "The request names two different projects");
        *project = name;
    }
    return STATUS_OK;
}
