#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include <zstd.h>

#include "common/base/output.h"
#include "common/base/path.h"
#include "formats/container/header.h"

enum { COMPRESSION_LEVEL = 1, LEAST_COMPRESSED = 256 };

void container_attach(ContainerWriter *writer, int descriptor, const char *path, FileKind kind) {
    *writer = (ContainerWriter){.path = path, .descriptor = descriptor, .kind = kind, .end = CONTAINER_HEADER_BYTES};
}

bool container_create(ContainerWriter *writer, const char *path, FileKind kind, Error *error) {
    OutputFile output = {0};
    bool ok = output_open(&output, path, error);
    container_attach(writer, output.descriptor, output.path, kind);
    writer->output = output;
    return ok;
}

/* Leaves the compressed bytes in writer->packed, or returns false where they would save less than an eighth. */
static bool compress(ContainerWriter *writer, const void *data, size_t size) {
    if (size < LEAST_COMPRESSED)
        return false;
    if (!writer->compressor)
        writer->compressor = ZSTD_createCCtx();
    if (!writer->compressor)
        return false;
    size_t most = size - size / 8;
    ARRAY_RESERVE(writer->packed, most);
    writer->packed.count =
        ZSTD_compressCCtx(writer->compressor, writer->packed.items, most, data, size, COMPRESSION_LEVEL);
    return !ZSTD_isError(writer->packed.count);
}

static void enter(ContainerWriter *writer, const char *tag, Section section) {
    memcpy(section.tag, tag, sizeof section.tag);
    ARRAY_PUSH(writer->sections, section);
    writer->end = section.offset + section.stored_size;
}

bool container_add(ContainerWriter *writer, const char *tag, uint32_t flags, const void *data, size_t size,
                   Error *error) {
    if (!(flags & SECTION_ASIDE))
        writer->identity = hash_extend(hash_extend(writer->identity, tag, 4), data, size);
    Section section = {
        .flags = flags & ~(uint32_t)SECTION_READ_OFTEN, .offset = writer->end, .stored_size = size, .size = size};
    enum { GREAT_SAVING = 3 }; /* zstd unpacks more slowly than a disk reads */
    if ((flags & SECTION_ZSTD) && compress(writer, data, size) &&
        (!(flags & SECTION_READ_OFTEN) || writer->packed.count < size / GREAT_SAVING)) {
        data = writer->packed.items;
        section.stored_size = writer->packed.count;
    } else {
        section.flags &= ~(uint32_t)SECTION_ZSTD;
    }
    section.checksum = hash_checksum(data, section.stored_size);
    enter(writer, tag, section);
    return file_write_at(writer->descriptor, data, section.stored_size, section.offset, writer->path, error);
}

bool container_add_link(ContainerWriter *writer, FileKind kind, const char *path, Hash identity, Error *error) {
    Bytes bytes = {0};
    char *relative = path_relative(path, writer->path);
    bytes_put_u32(&bytes, kind);
    bytes_put_hash(&bytes, identity);
    bytes_put_string(&bytes, relative);
    writer->identity = hash_extend(writer->identity, &identity, sizeof identity);
    bool ok = strcmp(relative, basename(writer->path)) != 0 ||
              error_set(error, STATUS_BAD_USAGE, "%s is an input; choose another name for the output", path);
    ok = ok && container_add(writer, LINK_TAG, SECTION_ASIDE, bytes.items, bytes.count, error);
    memory_free(relative);
    ARRAY_FREE(bytes);
    return ok;
}

bool container_add_region(ContainerWriter *writer, const char *tag, uint64_t size, Error *error) {
    uint64_t offset = round_up(writer->end, CONTAINER_ALIGNMENT);
    enter(writer, tag, (Section){.flags = SECTION_REGION, .offset = offset, .stored_size = size, .size = size});
    if (fallocate(writer->descriptor, 0, (off_t)offset, (off_t)size) == 0)
        return true;
    bool unsupported = errno == EOPNOTSUPP || errno == ENOSYS;
    return (unsupported && ftruncate(writer->descriptor, (off_t)writer->end) == 0) ||
           error_system(error, errno, "cannot reserve space for %s", writer->path);
}

static bool sync_if_durable(const ContainerWriter *writer, Error *error) {
    return !writer->durable || file_sync(writer->descriptor, writer->path, error);
}

/* A file that is written in place was created with no rename, so nothing else syncs its name. */
static bool publish_name(ContainerWriter *writer, Error *error) {
    return writer->output.path ? output_commit(&writer->output, error)
                               : !writer->durable || file_sync_name(writer->path, error);
}

bool container_commit(ContainerWriter *writer, Error *error) {
    size_t size = writer->sections.count * sizeof(Section);
    ContainerHeader header = {.kind = writer->kind,
                              .version = CONTAINER_VERSION,
                              .directory_offset = writer->end,
                              .section_count = writer->sections.count,
                              .directory_checksum = hash_checksum(writer->sections.items, size),
                              .identity = writer->identity};
    memcpy(header.magic, CONTAINER_MAGIC, sizeof header.magic);
    header.checksum = hash_checksum(&header, offsetof(ContainerHeader, checksum));
    writer->end += size;
    return file_write_at(writer->descriptor, writer->sections.items, size, header.directory_offset, writer->path,
                         error) &&
           sync_if_durable(writer, error) &&
           file_write_at(writer->descriptor, &header, sizeof header, 0, writer->path, error) &&
           sync_if_durable(writer, error) && publish_name(writer, error);
}

void container_writer_close(ContainerWriter *writer) {
    output_close(&writer->output);
    ARRAY_FREE(writer->sections);
    ARRAY_FREE(writer->packed);
    ZSTD_freeCCtx(writer->compressor);
    *writer = (ContainerWriter){0};
}
