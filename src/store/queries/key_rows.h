/* What the statements that read keys share. */
#pragma once

#include "model/key.h"
#include "store/queries/records.h"

#define KEY_PROJECT_JOIN " LEFT JOIN projects p ON p.id = k.project_id"
#define SELECT_KEYS "SELECT <keys> FROM api_keys k" KEY_PROJECT_JOIN
