#include "cli/pool.h"

#include "base/text.h"
#include "serving/supervisor.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FEWEST_USUAL = 2,
    MOST_USUAL = 16,
    MOST_PROCESSES = 256
};

static int64_t usual_count(void)
{
    cpu_set_t allowed;
    int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 0;
    return cores < FEWEST_USUAL ? FEWEST_USUAL : cores > MOST_USUAL ? MOST_USUAL : cores;
}

Status pool_add(Invocation *invocation, const WebProgram *program, int socket, List *children)
{
    Context *context = invocation->context;
    const char *option = cli_option(invocation, "workers") ? "workers" : "processes";
    const char *given = cli_option(invocation, option);
    if (cli_option(invocation, "workers") && cli_option(invocation, "processes"))
        return refuse(context, STATUS_INVALID, NULL, "give --processes or --workers, not both");
    int64_t count = usual_count();
    if (given && (!text_to_int(given, &count) || count < 1 || count > MOST_PROCESSES))
        return refuse(context, STATUS_INVALID, NULL, "--%s must be a whole number from 1 to %d",
                      option, MOST_PROCESSES);
    /* A command that names one program can only mean the count for it. */
    if (program->processes && !(given && invocation->operand))
        count = program->processes;
    const char *path = NULL;
    TRY(program_find(context, program->name, &path));
    setenv("KEYWARD_DATA", context->settings->data, 1);
    while (count--)
        supervisor_add(context->arena, children, path, NULL, NULL)->fastcgi_socket = socket;
    return STATUS_OK;
}

Status pool_check_settings(Context *context)
{
    Settings fresh;
    const char *fault = settings_load(context->arena, context->settings->data, environ, &fresh);
    return fault ? refuse(context, STATUS_INVALID, NULL, "%s", fault) : STATUS_OK;
}
