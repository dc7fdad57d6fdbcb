/* Fills in web server configs, systemd units and the Debian package's files. In a template, @NAME@
 * stands for a value, and a line may be `@if NAME`, `@else`, `@each NAME`, `@end` or
 * `@include FILE`. */
#pragma once

#include "base/asset.h"
#include "base/buffer.h"

#include <stdbool.h>

extern const Asset config_assets[]; /* the web servers' templates */

typedef struct TemplateValues {
    Arena *arena;
    List pairs;
    const struct TemplateValues *outer; /* a row sees the values around it */
} TemplateValues;

/* Replaces any earlier value. To `@if`, NULL and "" are false, as is a name that was never set. */
void template_set(TemplateValues *values, const char *name, const char *value);
void template_switch(TemplateValues *values, const char *name, bool is_on);
/* Adds a row to the list that `@each NAME` repeats its lines for. */
TemplateValues *template_add_row(TemplateValues *values, const char *name);
/* Values go in as they are, so the caller must have checked them. Aborts on a faulty template. */
const char *template_expand(const TemplateValues *values, const Asset *files, const char *file);
