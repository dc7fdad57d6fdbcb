/* Prints a systemd unit or a file of the Debian package. Only the build runs it.
 * Usage: fill-template FILE NAME=VALUE... */
#include "serving/config_template.h"

#include <stdio.h>

extern const Asset packaging_assets[];

int main(int count, char **arguments)
{
    Arena arena = {0};
    TemplateValues values = {.arena = &arena};
    for (int i = 2; i < count; i++) {
        const char *pair = arguments[i];
        size_t length = strcspn(pair, "=");
        template_set(&values, arena_copy(&arena, pair, length),
                     pair + length + (pair[length] == '='));
    }
    bool printed = count > 1 &&
                   fputs(template_expand(&values, packaging_assets, arguments[1]), stdout) >= 0 &&
                   fflush(stdout) == 0;
    arena_free(&arena);
    return !printed;
}
