#include "backup/staging.h"

#include "store/data_folder.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static void remove_folder(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static Status claim(Context *context, const Staging *staging)
{
    if (flock(staging->lock, LOCK_EX | LOCK_NB) != 0)
        return refuse(context, STATUS_CONFLICT, NULL, "another backup or restore is running in %s",
                      context->settings->data);
    remove_folder(staging->folder);
    if (mkdir(staging->folder, 0700) != 0)
        return refuse(context, STATUS_UNAVAILABLE, NULL, "cannot create %s: %s", staging->folder,
                      strerror(errno));
    return STATUS_OK;
}

Status staging_open(Context *context, Staging *staging)
{
    staging->folder = settings_data_path(context->arena, context->settings, STAGING_FOLDER);
    TRY(data_file_open(context->store, "staging.lock", &staging->lock));
    Status status = claim(context, staging);
    if (status != STATUS_OK)
        close(staging->lock);
    return status;
}

void staging_close(Staging *staging)
{
    remove_folder(staging->folder);
    close(staging->lock);
}

const char *staging_path(Context *context, const Staging *staging, const char *name)
{
    return arena_format(context->arena, "%s/%s", staging->folder, name);
}
