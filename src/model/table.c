#include "model/table.h"

#include "base/text.h"
#include "base/timestamp.h"

bool column_holds_text(const TableColumn *column)
{
    return column->kind == KIND_TEXT || column->kind == KIND_WORDS || column->kind == KIND_JSON;
}

const char *column_get_text(const TableColumn *column, const void *record)
{
    return *(const char *const *)((const char *)record + column->offset);
}

int64_t column_get_number(const TableColumn *column, const void *record)
{
    const void *place = (const char *)record + column->offset;
    if (column->kind == KIND_FLAG)
        return *(const bool *)place;
    return column->size == sizeof(int) ? *(const int *)place : *(const int64_t *)place;
}

void column_set_text(const TableColumn *column, void *record, const char *text)
{
    *(const char **)((char *)record + column->offset) = text;
}

static int known_choice(const TableColumn *column, int64_t number)
{
    for (int choice = 0; column->choices[choice]; choice++)
        if (choice == number)
            return choice;
    return column->fallback;
}

void column_set_number(const TableColumn *column, void *record, int64_t number)
{
    void *place = (char *)record + column->offset;
    if (column->kind == KIND_FLAG)
        *(bool *)place = number != 0;
    else if (column->kind == KIND_CHOICE)
        *(int *)place = known_choice(column, number);
    else if (column->size == sizeof(int))
        *(int *)place = (int)number;
    else
        *(int64_t *)place = number;
}

const char *column_describe(Arena *arena, const TableColumn *column, const void *record)
{
    if (column_holds_text(column))
        return column_get_text(column, record);
    int64_t number = column_get_number(column, record);
    switch (column->kind) {
    case KIND_TIME:
        return number ? timestamp_text(arena, number) : NULL;
    case KIND_FLAG:
        return number ? "true" : "false";
    case KIND_CHOICE:
        return number >= 0 ? column->choices[number] : NULL;
    default:
        return number || !column->is_optional
                   ? text_from_int(number, arena_alloc(arena, INT_TEXT_SIZE))
                   : NULL;
    }
}

bool column_differs(const TableColumn *column, const void *left, const void *right)
{
    return column_holds_text(column)
               ? !text_equal(column_get_text(column, left), column_get_text(column, right))
               : column_get_number(column, left) != column_get_number(column, right);
}

bool table_records_differ(const Table *table, const void *left, const void *right)
{
    COLUMNS_EACH (column, table)
        if (column_differs(column, left, right))
            return true;
    return false;
}
