#include "base/diagnostic.h"
#include "cli/arguments.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DECLARE(file) extern const Command file##_commands[];
#define MENTION(file) file##_commands,

COMMAND_FILES(DECLARE)

/* libpq looks for its certificates under HOME. If it may not look there, it gives up on TLS. */
static bool move_home(uid_t user, const char *folder)
{
    const struct passwd *account = getpwuid(user);
    return setenv("HOME", account && *account->pw_dir ? account->pw_dir : folder, 1) == 0;
}

/* Only the effective ids change: cli_open needs the real ones. */
static bool act_as_owner(const char *folder)
{
    struct stat owner;
    if (geteuid() != 0 || stat(folder, &owner) != 0 || owner.st_uid == 0)
        return true;
    return move_home(owner.st_uid, folder) && setgroups(0, NULL) == 0 &&
           setegid(owner.st_gid) == 0 && seteuid(owner.st_uid) == 0;
}

static int run(Invocation invocation)
{
    Runtime runtime;
    Context context;
    invocation.runtime = &runtime;
    invocation.context = &context;
    const char *fault = runtime_start(&runtime, cli_option(&invocation, "data"), environ);
    if (!fault && !act_as_owner(runtime.settings.data))
        fault = "cannot act as the owner of the data folder";
    Status status = STATUS_INVALID;
    if (fault) {
        diagnostic("%s", fault);
    } else {
        cli_renew(&invocation);
        /* A command in the wrong directory would otherwise start a second installation unnoticed.
         */
        const char *folder = runtime.settings.data;
        bool is_default = !cli_option(&invocation, "data") && !getenv("KEYWARD_DATA");
        bool is_new = is_default && access(folder, F_OK) != 0;
        status = invocation.command->run(&invocation);
        if (is_new && access(folder, F_OK) == 0)
            diagnostic("note: %s did not exist, and was created as a new data folder", folder);
        if (status != STATUS_OK)
            cli_report(&invocation, status);
    }
    runtime_stop(&runtime);
    return status == STATUS_OK ? invocation.exit_code : EXIT_FAILURE;
}

int main(int count, char **arguments)
{
    static const Command *const tables[] = {COMMAND_FILES(MENTION) NULL};
    Arena arena = {0};
    Invocation invocation = {0};
    int exit_code = arguments_read(&arena, tables, arguments + (count > 0), &invocation);
    if (exit_code < 0)
        exit_code = run(invocation);
    arena_free(&arena);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        diagnostic("cannot write the output: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    /* Exit as the caller again: a process with mixed ids cannot be inspected by leak checkers. */
    return seteuid(getuid()) == 0 ? exit_code : EXIT_FAILURE;
}
