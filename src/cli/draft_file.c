#include "cli/draft_file.h"

#include "base/uuid.h"
#include "cli/command.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#define DESCRIPTORS "/proc/self/fd"

Status draft_file_open(Context *context, const char *path, DraftFile *draft)
{
    draft->path = path;
    draft->draft_path =
        arena_format(context->arena, "%s.%.8s.partial", path, uuid_new(context->arena));
    /* A file with no name leaves nothing behind if this process is killed. NFS has none. */
    const char *folder = dirname(arena_strdup(context->arena, path));
    draft->is_nameless = access(DESCRIPTORS, F_OK) == 0 &&
                         cli_open(context, folder, O_WRONLY | O_TMPFILE, &draft->file) == STATUS_OK;
    context->problem = (Problem){0};
    return draft->is_nameless
               ? STATUS_OK
               : cli_open(context, draft->draft_path, O_WRONLY | O_CREAT | O_EXCL, &draft->file);
}

static bool give_name(Arena *arena, const DraftFile *draft, bool overwrite)
{
    if (draft->is_nameless && linkat(AT_FDCWD, arena_format(arena, DESCRIPTORS "/%d", draft->file),
                                     AT_FDCWD, draft->draft_path, AT_SYMLINK_FOLLOW) != 0)
        return false;
    if (renameat2(AT_FDCWD, draft->draft_path, AT_FDCWD, draft->path,
                  overwrite ? 0 : RENAME_NOREPLACE) == 0)
        return true;
    return errno == EINVAL && link(draft->draft_path, draft->path) == 0; /* NFS lacks the flag */
}

static Status publish(Context *context, const DraftFile *draft, bool overwrite)
{
    if (!give_name(context->arena, draft, overwrite))
        return refuse(context, STATUS_INVALID, NULL, "cannot create %s: %s", draft->path,
                      strerror(errno));
    /* A drop folder may not be readable; then the whole file system is synced. */
    int folder = open(dirname(arena_strdup(context->arena, draft->path)), O_RDONLY | O_CLOEXEC);
    Status status = STATUS_OK;
    if (folder >= 0 ? fsync(folder) : syncfs(draft->file))
        status = refuse(context, STATUS_UNAVAILABLE, NULL, "cannot write %s: %s", draft->path,
                        strerror(errno));
    if (folder >= 0)
        close(folder);
    return status;
}

/* With the caller's own rights, as cli_open made it. */
Status draft_file_finish(Context *context, DraftFile *draft, bool overwrite, Status outcome)
{
    uid_t acting = geteuid();
    bool regained = acting != getuid() && seteuid(getuid()) == 0;
    if (outcome == STATUS_OK)
        outcome = publish(context, draft, overwrite);
    unlink(draft->draft_path);
    close(draft->file);
    if (regained && seteuid(acting) != 0)
        _exit(1);
    return outcome;
}
