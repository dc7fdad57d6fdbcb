/* The file that `keyward restore` reads. A fuzzer cannot guess checksums, so the input is also
 * packed into a real backup, which is then read whole, and with damage that the input chooses. */
#include "backup/backup_file.h"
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
    BackupFile archive = {.context = context, .file = file, .path = "backup"};
    Status status = backup_file_extract(&archive, names, context->settings->data);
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

/* Tar can spell one header in several ways, so a change there may be harmless. The member is `size`
 * bytes long, and so is the change. */
static bool touches_a_header(off_t place, size_t size)
{
    const off_t block = 512;
    const off_t headers[] = {0, 2 * block, (3 + ((off_t)size + block - 1) / block) * block};
    for (size_t i = 0; i < COUNT(headers); i++)
        if (place < headers[i] + block && place + (off_t)size > headers[i])
            return true;
    return false;
}

void fuzz_input(Context *context, const char *bytes, size_t size)
{
    REQUIRE(data_folder_create(context->store) == STATUS_OK);
    int input = file_holding(bytes, size);
    if (extract(context, input) == STATUS_OK)
        REQUIRE(backup_file_is_one(input));

    uint32_t choices[2] = {0};
    memcpy(choices, bytes, size < sizeof choices ? size : sizeof choices);
    BackupFile archive = {.context = context,
                          .file = file_holding("", 0),
                          .path = "backup",
                          .taken_at = (Millis)choices[1] * 8 * SECOND}; /* in both number forms */
    const char *input_path = arena_format(context->arena, "/proc/self/fd/%d", input);
    REQUIRE(backup_file_start(&archive) == STATUS_OK);
    REQUIRE(backup_file_add(&archive, names[0], input_path) == STATUS_OK);
    REQUIRE(backup_file_finish(&archive, STATUS_OK) == STATUS_OK);
    off_t place = choices[0] % lseek(archive.file, 0, SEEK_END);
    REQUIRE(extract(context, archive.file) == STATUS_OK);
    require_extracted(context, bytes, size);

    char *old = arena_alloc(context->arena, size + 1);
    bool differs =
        pread(archive.file, old, size, place) != (ssize_t)size || memcmp(old, bytes, size) != 0;
    bool spares_headers = !touches_a_header(place, size);
    REQUIRE(pwrite(archive.file, bytes, size, place) == (ssize_t)size);
    bool is_taken = extract(context, archive.file) == STATUS_OK;
    REQUIRE(differs ? !is_taken || !spares_headers : is_taken);
    if (is_taken)
        require_extracted(context, bytes, size);
    REQUIRE(ftruncate(archive.file, place) == 0 && extract(context, archive.file) != STATUS_OK);
    close(archive.file);
    close(input);
}
