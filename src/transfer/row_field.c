#include "transfer/row_field.h"

#include "base/text.h"
#include "core/keys/key_fields.h"
#include "transfer/reading/notes.h"

#include <string.h>

Status row_set_field(const Record *record, Column column, const char *field, json_t *value,
                     Key *key)
{
    Context *context = record->context;
    const Field *entry = fields_find(key_fields, field);
    KeyDraft draft = {.key = *key};
    if (entry->read(context, entry, value, (char *)&draft + entry->offset) == STATUS_OK) {
        *key = draft.key;
        return STATUS_OK;
    }
    /* The core's messages start with the field's name, for which the column's stands here. An entry
     * of a list keeps its own. */
    const char *message = context->problem.message;
    const char *param = context->problem.param;
    if (param && !strchr(param, '[') && text_starts_with(message, param) &&
        message[strlen(param)] == ' ')
        message += strlen(param) + 1;
    return record_refuse(record, column, "%s", note_censor(context, message));
}
