#include "model/project.h"

#include <strings.h>

const char *const project_status_names[] = {[PROJECT_ACTIVE] = "active",
                                            [PROJECT_SUSPENDED] = "suspended",
                                            [PROJECT_ARCHIVED] = "archived",
                                            NULL};
const char *const plan_names[] = {[PLAN_FREE] = "free",
                                  [PLAN_PRO] = "pro",
                                  [PLAN_BUSINESS] = "business",
                                  [PLAN_ENTERPRISE] = "enterprise",
                                  NULL};

int64_t plan_key_cap(Plan plan)
{
    static const int64_t caps[] = {
        [PLAN_FREE] = 2, [PLAN_PRO] = 10, [PLAN_BUSINESS] = 50, [PLAN_ENTERPRISE] = 0};
    return caps[plan];
}

bool project_is_named(const Project *project, const char *name)
{
    return project->id &&
           (strcasecmp(project->id, name) == 0 || strcasecmp(project->slug, name) == 0);
}
