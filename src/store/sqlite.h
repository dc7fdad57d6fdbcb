#pragma once

#include "store/store.h"

/* The file of each part, in the data folder. */
extern const char *const sqlite_file_names[PART_COUNT];
