#include "transfer/export/csv_writer.h"

#include "base/text.h"

#include <string.h>

/* Where a cell may begin besides its start: in much of the world Excel splits at semicolons, and
 * then takes no notice of quotes that began after a comma. */
#define OTHER_SEPARATORS ";\t\r\n"

static bool starts_formula(const char *text)
{
    static const char *const signs[] = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};
    text += strspn(text, "\"" TEXT_SPACE);
    for (size_t i = 0; i < COUNT(signs); i++)
        if (*text == *signs[i] && text_starts_with(text, signs[i]))
            return true;
    return false;
}

void csv_put_text(Buffer *out, const char *text)
{
    text = text ? text : "";
    const char *quote = strpbrk(text, ",\"" OTHER_SEPARATORS) ? "\"" : "";
    buffer_add_text(out, quote);
    for (bool may_begin_cell = true; *text;) {
        if (may_begin_cell && starts_formula(text))
            buffer_add_char(out, '\'');
        size_t length = strcspn(text, "\"" OTHER_SEPARATORS);
        length += text[length] != '\0';
        buffer_add(out, text, length);
        text += length;
        may_begin_cell = text[-1] != '"';
        if (!may_begin_cell)
            buffer_add_char(out, '"');
    }
    buffer_add_text(out, quote);
    buffer_add_char(out, ',');
}

void csv_end_row(Buffer *out)
{
    out->size--;
    buffer_add_text(out, "\r\n");
}
