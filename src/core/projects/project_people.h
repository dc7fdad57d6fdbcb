/* A project's member and guest lists. */
#pragma once

#include "core/acting/context.h"

typedef struct ProjectPeople {
    List members; /* User */
    List guests;  /* const char * */
} ProjectPeople;

/* For a project that the actor has fetched. */
MUST_CHECK Status project_people(Context *context, const Project *project, ProjectPeople *people);
/* In a transaction. Each list has char * items, or is NULL to stay as it is. Members are ids or
 * email addresses. Adds what changed to `detail`. */
MUST_CHECK Status project_set_people(Context *context, const Project *project, const List *members,
                                     const List *guests, Buffer *detail);
