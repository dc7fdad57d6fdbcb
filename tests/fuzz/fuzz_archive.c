/* The file that `keyward restore` reads. A fuzzer cannot guess checksums, so the input is also
 * packed into a real backup, which is then read whole, and with damage that the input chooses. */
#include "backup/archive.h"
#include "fuzz.h"
#include "store/data_folder.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static const char *const names[] = {"member", NULL};

static int file_holding(const char *bytes, size_t size)
{
    int file = memfd_create("fuzz", MFD_CLOEXEC);
    REQUIRE(pwrite(file, bytes, size, 0) == (ssize_t)size);
    return file;
}

static Status extract(Context *context, int file)
{
    REQUIRE(lseek(file, 0, SEEK_SET) == 0);
    unlink(settings_data_path(context->arena, context->settings, names[0]));
    Archive archive = {.context = context, .file = file, .path = "backup"};
    Status status = archive_extract(&archive, names, context->settings->data);
    if (status != STATUS_OK)
        fuzz_require_clear_refusal(context, status);
    return status;
}

static void require_extracted(Context *context, const char *bytes, size_t size)
{
    char *found = arena_alloc(context->arena, size + 1);
    int file = open(settings_data_path(context->arena, context->settings, names[0]), O_RDONLY);
    REQUIRE(read(file, found, size + 1) == (ssize_t)size && memcmp(found, bytes, size) == 0);
    close(file);
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    REQUIRE(data_folder_create(context->store) == STATUS_OK);
    int input = file_holding(bytes, size);
    if (extract(context, input) == STATUS_OK)
        REQUIRE(archive_is_backup(input));

    uint32_t choices[2] = {0};
    memcpy(choices, bytes, size < sizeof choices ? size : sizeof choices);
    Archive archive = {.context = context,
                       .file = file_holding("", 0),
                       .path = "backup",
                       .taken_at = (Millis)choices[1] * 8 * SECOND}; /* in both number forms */
    const char *input_path = arena_format(context->arena, "/proc/self/fd/%d", input);
    REQUIRE(archive_start(&archive) == STATUS_OK);
    REQUIRE(archive_add(&archive, names[0], input_path) == STATUS_OK);
    REQUIRE(archive_finish(&archive) == STATUS_OK);
    off_t place = choices[0] % lseek(archive.file, 0, SEEK_END);
    REQUIRE(extract(context, archive.file) == STATUS_OK);
    require_extracted(context, bytes, size);

    char *old = arena_alloc(context->arena, size + 1);
    bool differs =
        pread(archive.file, old, size, place) != (ssize_t)size || memcmp(old, bytes, size) != 0;
    REQUIRE(pwrite(archive.file, bytes, size, place) == (ssize_t)size);
    REQUIRE((extract(context, archive.file) != STATUS_OK) == differs);
    REQUIRE(ftruncate(archive.file, place) == 0 && extract(context, archive.file) != STATUS_OK);
    close(archive.file);
    close(input);
}
