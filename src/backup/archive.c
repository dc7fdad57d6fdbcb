#include "backup/archive.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT_NAME "keyward-backup"
#define FORMAT_TEXT "format 1\n"
#define SUMS_NAME "B2SUMS"

enum {
    BLOCK = 512,
    CHUNK = 128 * BLOCK,
    SUM_SIZE = 64,
    OCTAL_BITS = 33 /* what 11 digits hold */
};

typedef struct Header {
    char name[100], mode[8], owner[8], group[8], size[12], time[12], checksum[8], type;
    char link[100], magic[6], version[2], rest[247];
} Header;
_Static_assert(sizeof(Header) == BLOCK, "a tar header is one block");

static const char zeros[2 * BLOCK];

/* Octal, or GNU tar's binary form for 8 GiB and more. */
static void put_number(char field[12], uint64_t number)
{
    bool is_binary = number >> OCTAL_BITS;
    for (int i = is_binary ? 11 : 10; i >= 0; i--, number >>= is_binary ? 8 : 3)
        field[i] = (char)(is_binary ? number & 0xFF : '0' + (number & 7));
    if (is_binary)
        field[0] = '\x80';
}

static uint64_t get_number(const char field[12])
{
    bool is_binary = field[0] == '\x80';
    uint64_t number = 0;
    for (int i = is_binary ? 6 : 0; i < (is_binary ? 12 : 11); i++)
        number = is_binary ? number << 8 | (unsigned char)field[i] : number << 3 | (field[i] & 7);
    return number;
}

static Header header_for(const Archive *archive, const char *name, uint64_t size)
{
    Header header = {.mode = "0000600",
                     .owner = "0000000",
                     .group = "0000000",
                     .type = '0',
                     .magic = "ustar",
                     .version = {'0', '0'}};
    snprintf(header.name, sizeof header.name, "%s", name);
    put_number(header.size, size);
    put_number(header.time, (uint64_t)(archive->taken_at / SECOND));
    memset(header.checksum, ' ', sizeof header.checksum);
    unsigned checksum = 0;
    for (size_t i = 0; i < sizeof header; i++)
        checksum += ((const unsigned char *)&header)[i];
    snprintf(header.checksum, sizeof header.checksum - 1, "%06o", checksum & 0777777);
    return header;
}

static size_t padding_after(uint64_t size)
{
    return (BLOCK - size % BLOCK) % BLOCK;
}

/* One end of a copy. */
typedef struct End {
    int file;
    const char *path;
} End;

static End end_of(const Archive *archive)
{
    return (End){archive->file, archive->path};
}

static Status refuse_to(Archive *archive, const char *verb, const char *path)
{
    return refuse(archive->context, STATUS_UNAVAILABLE, NULL, "cannot %s %s: %s", verb, path,
                  strerror(errno));
}

static Status refuse_damaged(Archive *archive, const char *sign)
{
    return refuse(archive->context, STATUS_INVALID, NULL, "%s is damaged: %s", archive->path, sign);
}

static Status put(Archive *archive, End to, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(to.file, (const char *)bytes + done, size - done);
        if (count < 0)
            return refuse_to(archive, "write", to.path);
        done += (size_t)count;
    }
    return STATUS_OK;
}

static Status take(Archive *archive, End from, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = read(from.file, (char *)bytes + done, size - done);
        if (count < 0)
            return refuse_to(archive, "read", from.path);
        if (count == 0)
            return refuse(archive->context, STATUS_INVALID, NULL, "%s is cut short", from.path);
        done += (size_t)count;
    }
    return STATUS_OK;
}

/* Also notes the bytes' sum, under `name`. */
static Status copy(Archive *archive, End from, End to, const char *name, uint64_t size)
{
    char *chunk = arena_alloc(archive->context->arena, CHUNK);
    crypto_generichash_state state;
    crypto_generichash_init(&state, NULL, 0, SUM_SIZE);
    for (size_t count; (count = size < CHUNK ? size : CHUNK); size -= count) {
        TRY(take(archive, from, chunk, count));
        crypto_generichash_update(&state, (unsigned char *)chunk, count);
        TRY(put(archive, to, chunk, count));
    }
    unsigned char sum[SUM_SIZE];
    char hex[2 * SUM_SIZE + 1];
    crypto_generichash_final(&state, sum, sizeof sum);
    buffer_format(&archive->sums, "%s  %s\n", sodium_bin2hex(hex, sizeof hex, sum, sizeof sum),
                  name);
    return STATUS_OK;
}

/* A whole member: header, text and padding. */
static Buffer text_member(const Archive *archive, const char *name, const char *text)
{
    Buffer member = {.arena = archive->context->arena};
    Header header = header_for(archive, name, strlen(text));
    buffer_add(&member, (const char *)&header, sizeof header);
    buffer_add_text(&member, text);
    buffer_add(&member, zeros, padding_after(strlen(text)));
    return member;
}

static Buffer ending(const Archive *archive)
{
    Buffer bytes = text_member(archive, SUMS_NAME, buffer_text(&archive->sums));
    buffer_add(&bytes, zeros, sizeof zeros);
    return bytes;
}

Status archive_start(Archive *archive)
{
    archive->sums = (Buffer){.arena = archive->context->arena};
    Buffer member = text_member(archive, FORMAT_NAME, FORMAT_TEXT);
    return put(archive, end_of(archive), member.bytes, member.size);
}

static Status add_member(Archive *archive, const char *name, End from)
{
    struct stat file;
    if (fstat(from.file, &file) != 0)
        return refuse_to(archive, "read", from.path);
    uint64_t size = (uint64_t)file.st_size;
    Header header = header_for(archive, name, size);
    TRY(put(archive, end_of(archive), &header, sizeof header));
    TRY(copy(archive, from, end_of(archive), name, size));
    return put(archive, end_of(archive), zeros, padding_after(size));
}

Status archive_add(Archive *archive, const char *name, const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return refuse_to(archive, "read", path);
    Status status = add_member(archive, name, (End){file, path});
    close(file);
    return status;
}

Status archive_finish(Archive *archive)
{
    Buffer bytes = ending(archive);
    TRY(put(archive, end_of(archive), bytes.bytes, bytes.size));
    return fsync(archive->file) == 0 ? STATUS_OK : refuse_to(archive, "write", archive->path);
}

static bool is_named(const Header *header, const char *name)
{
    return strncmp(header->name, name, sizeof header->name) == 0;
}

bool archive_is_backup(int file)
{
    Header header;
    return pread(file, &header, sizeof header, 0) == sizeof header &&
           is_named(&header, FORMAT_NAME);
}

/* `expected` starts with the header that has just been read. */
static Status require_rest(Archive *archive, const Header *header, Buffer expected,
                           const char *sign)
{
    char *found = arena_alloc(archive->context->arena, expected.size);
    memcpy(found, header, BLOCK);
    TRY(take(archive, end_of(archive), found + BLOCK, expected.size - BLOCK));
    return memcmp(found, expected.bytes, expected.size) == 0 ? STATUS_OK
                                                             : refuse_damaged(archive, sign);
}

static Status extract_member(Archive *archive, const Header *header, const char *name,
                             const char *folder)
{
    uint64_t size = get_number(header->size);
    Header expected = header_for(archive, name, size);
    if (memcmp(header, &expected, BLOCK) != 0)
        return refuse_damaged(archive, "a file's header is wrong");
    End to = {.path = arena_format(archive->context->arena, "%s/%s", folder, name)};
    to.file = open(to.path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (to.file < 0)
        return errno == EEXIST ? refuse_damaged(archive, "it holds a file twice")
                               : refuse_to(archive, "create", to.path);
    Status status = copy(archive, end_of(archive), to, name, size);
    if (status == STATUS_OK && fsync(to.file) != 0)
        status = refuse_to(archive, "write", to.path);
    close(to.file);
    TRY(status);
    char padding[BLOCK];
    TRY(take(archive, end_of(archive), padding, padding_after(size)));
    return memcmp(padding, zeros, padding_after(size)) == 0
               ? STATUS_OK
               : refuse_damaged(archive, "there are stray bytes between its files");
}

Status archive_extract(Archive *archive, const char *const *names, const char *folder)
{
    Header header = {0};
    Status status = take(archive, end_of(archive), &header, sizeof header);
    if (status != STATUS_UNAVAILABLE && !is_named(&header, FORMAT_NAME))
        return refuse(archive->context, STATUS_INVALID, NULL, "%s is not a Keyward backup",
                      archive->path);
    TRY(status);
    archive->taken_at = (Millis)get_number(header.time) * SECOND;
    archive->sums = (Buffer){.arena = archive->context->arena};
    TRY(require_rest(archive, &header, text_member(archive, FORMAT_NAME, FORMAT_TEXT),
                     "its start is wrong, unless it was made by a newer Keyward"));
    for (;;) {
        TRY(take(archive, end_of(archive), &header, sizeof header));
        if (is_named(&header, SUMS_NAME))
            break;
        const char *const *name = names;
        while (*name && !is_named(&header, *name))
            name++;
        if (!*name)
            return refuse_damaged(archive, "it holds a file that is no part of a backup");
        TRY(extract_member(archive, &header, *name, folder));
    }
    TRY(require_rest(archive, &header, ending(archive), "its checksums do not match"));
    return read(archive->file, &header, 1) == 0
               ? STATUS_OK
               : refuse_damaged(archive, "it goes on past its end");
}
