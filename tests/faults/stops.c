/* Preloaded, this stops a process at chosen moments of its work on one SQLite file, as a scheduler
 * might, and changes nothing else. STOP_IN is the file's name. STOP_AT has a letter for each stop,
 * in their order. */
#include <signal.h>
#include <sqlite3.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef enum Moment {
    AFTER_COMMIT = 'c',
    BEFORE_CHECKPOINT = 'b',
    AFTER_READING_LENGTH = 'l', /* of the log, in a checkpoint */
    WHILE_COPYING = 'w'
} Moment;

/* Places in the -shm file. */
enum {
    WRITE_LOCK = 0,
    CHECKPOINT_LOCK = 1
};

static sqlite3_vfs *system_vfs;
static const sqlite3_io_methods *system_methods;
static const char *stops_left;
static const char *watched_name;
static bool has_written;
static bool is_in_checkpoint;

static void reach(Moment moment)
{
    if (*stops_left == (char)moment) {
        stops_left++;
        raise(SIGSTOP);
    }
}

static int change_lock(sqlite3_file *file, int place, int count, int flags)
{
    bool takes = flags & SQLITE_SHM_LOCK;
    bool is_checkpoint_lock = place == CHECKPOINT_LOCK && count == 1;
    if (is_checkpoint_lock && takes)
        reach(BEFORE_CHECKPOINT);
    int result = system_methods->xShmLock(file, place, count, flags);
    if (is_checkpoint_lock)
        is_in_checkpoint = takes && result == SQLITE_OK;
    if (place == WRITE_LOCK && !takes)
        has_written = true;
    if (has_written && flags == (SQLITE_SHM_UNLOCK | SQLITE_SHM_SHARED))
        reach(AFTER_COMMIT);
    return result;
}

/* A checkpoint calls this when it finds that others have written. */
static int drop_mapping(sqlite3_file *file, sqlite3_int64 offset, void *page)
{
    if (is_in_checkpoint)
        reach(AFTER_READING_LENGTH);
    return system_methods->xUnfetch(file, offset, page);
}

static int write_page(sqlite3_file *file, const void *page, int size, sqlite3_int64 offset)
{
    int result = system_methods->xWrite(file, page, size, offset);
    reach(WHILE_COPYING);
    return result;
}

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *given)
{
    (void)vfs;
    static sqlite3_io_methods methods;
    int result = system_vfs->xOpen(system_vfs, path, file, flags, given);
    if (result == SQLITE_OK && flags & SQLITE_OPEN_MAIN_DB &&
        strcmp(strrchr(path, '/') + 1, watched_name) == 0) {
        system_methods = file->pMethods;
        methods = *system_methods;
        methods.xShmLock = change_lock;
        methods.xUnfetch = drop_mapping;
        methods.xWrite = write_page;
        file->pMethods = &methods;
    }
    return result;
}

__attribute__((constructor)) static void install(void)
{
    static sqlite3_vfs vfs;
    stops_left = getenv("STOP_AT");
    watched_name = getenv("STOP_IN");
    system_vfs = sqlite3_vfs_find(NULL);
    vfs = *system_vfs;
    vfs.zName = "stops";
    vfs.xOpen = open_file;
    sqlite3_vfs_register(&vfs, 1);
}
