#include "cli/table.h"

Status table_print(Context *context, const Listing *listing, Walk walk, bool as_json)
{
    const char *joint = "\n";
    for (bool is_first = true; !walk.done; is_first = false) {
        TRY(walk_next(context, &walk));
        if (is_first)
            printf(as_json ? "{\"data\":[" : "%s\n", listing->heading);
        for (size_t i = 0; i < walk.page.items.count; i++, joint = ",\n") {
            const void *item = (const char *)walk.page.items.items + i * listing->item_size;
            if (!as_json) {
                listing->print_row(context, item);
                continue;
            }
            Buffer out = {.arena = context->arena};
            listing->put_json(context, &out, item);
            printf("%s%s", joint, buffer_text(&out));
        }
    }
    if (as_json)
        puts("\n],\"hasMore\":false,\"nextCursor\":null}");
    return STATUS_OK;
}
