/* Every page and form, with what it takes to reach it. */
#pragma once

#include "http/reply.h"

Status dispatch(Request *request, Reply *reply);
