/* What the browser remembers: who is signed in, what forms are tied to, and the current project. */
#pragma once

#include "visit.h"

/* Sets the actor if anyone is signed in, and the form secret in any case. */
MUST_CHECK Status cookies_identify(Visit *visit);
/* NULL ends the session in the browser. */
void cookies_set_session(Visit *visit, const char *token);
/* Refuses a posted form unless it came from one of these pages, and takes its token out. */
MUST_CHECK Status cookies_check_form(Visit *visit);
/* The project last chosen in the switcher, or NULL for none or all. It is not checked. */
const char *cookies_project(const Visit *visit);
void cookies_set_project(Visit *visit, const char *id);
