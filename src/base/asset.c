#include "base/asset.h"

#include <string.h>

const Asset *asset_find(const Asset *table, const char *name)
{
    for (; table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}
