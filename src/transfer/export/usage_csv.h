/* A usage report as a file to bill from. */
#pragma once

#include "transfer/export/export.h"

/* `query` holds the filters of usage_report. The sink is called as for export_keys. */
MUST_CHECK Status export_usage(Context *context, json_t *query, ExportSink sink, void *target);
