/* A new installation for each cmocka test, with a clock that the test moves. */
#pragma once

#include "core/acting/runtime.h"
#include "core/keys/keys.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* The test's state is a Context * of the operator, at this time: 2027-01-15T12:00:00Z. */
#define FIXTURE_START ((Millis)1800014400000)
#define TEST(name) cmocka_unit_test_setup_teardown(name, fixture_open, fixture_close)
/* The program's argument, if there is one, names the only test to run. */
#define RUN_TESTS(...)                                                                             \
    int main(int count, char **arguments)                                                          \
    {                                                                                              \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        if (count > 1)                                                                             \
            cmocka_set_test_filter(arguments[1]);                                                  \
        return cmocka_run_group_tests(tests, NULL, NULL);                                          \
    }

/* Uses the installation that the environment names, or else a temporary one. */
int fixture_open(void **state);
int fixture_close(void **state);

/* JSON written with ' for ". */
json_t *fixture_json(Context *context, const char *text);
/* Creates a key as the present actor; in the project `default`, if the operator names none. */
NewKey fixture_key(Context *context, const char *fields);

#define assert_ok(call) assert_int_equal((call), STATUS_OK)
