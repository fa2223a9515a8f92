#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#include "common/base/path.h"
#include "formats/container/header.h"

/* zstd spends at least 4 bytes on a block of 128 KiB. */
enum { MOST_COMPRESSION = 1 << 15 };

const char *file_kind_suffix(FileKind kind) {
    static const char *const suffixes[FILE_KIND_COUNT] = {"steady", ".model", ".space", ".plan", ".msr", ".vec"};
    return suffixes[kind];
}

const char *file_kind_maker(FileKind kind) {
    static const char *const makers[FILE_KIND_COUNT] = {
        "the tool that made it", "gen", "reach", "partition", "msrpack", "gsoc"};
    return makers[kind];
}

bool container_damaged(const Container *file, const char *what, Error *error) {
    return error_set(error, STATUS_BAD_INPUT, "%s is damaged (%s); run %s again", file->path, what,
                     file_kind_maker(file->kind));
}

static bool read_header(Container *file, ContainerHeader *header, Error *error) {
    FileKind wanted = file->kind;
    if (!file_read_at(file->descriptor, header, LESSER(sizeof *header, file->file_size), 0, file->path, error))
        return false;
    if (memcmp(header->magic, CONTAINER_MAGIC, sizeof header->magic) != 0) {
        error_set(error, STATUS_BAD_INPUT, "%s is not a %s file", file->path, file_kind_suffix(wanted));
        if (wanted != FILE_ANY)
            error_append(error, "; %s makes one", file_kind_maker(wanted));
        return false;
    }
    if (header->checksum != hash_checksum(header, offsetof(ContainerHeader, checksum)))
        return container_damaged(file, "its header fails its checksum", error);
    if (header->version > CONTAINER_VERSION || header->kind == FILE_ANY || header->kind >= FILE_KIND_COUNT)
        return error_set(error, STATUS_BAD_INPUT, "%s comes from a newer steady (format %u); upgrade to read it",
                         file->path, header->version);
    file->kind = (FileKind)header->kind;
    file->version = header->version;
    file->identity = header->identity;
    if (wanted != FILE_ANY && file->kind != wanted)
        return error_set(error, STATUS_BAD_INPUT, "%s is a %s file; give a %s file, which %s makes", file->path,
                         file_kind_suffix(file->kind), file_kind_suffix(wanted), file_kind_maker(wanted));
    return true;
}

static bool is_known(const Section *section, const char *known_tags) {
    for (; *known_tags; known_tags += sizeof section->tag)
        if (memcmp(known_tags, section->tag, sizeof section->tag) == 0)
            return true;
    return false;
}

static bool check_section(const Container *file, const Section *section, const char *known_tags, Error *error) {
    if (section->offset > file->file_size || section->stored_size > file->file_size - section->offset)
        return container_damaged(file, "it is cut short", error);
    if (section->flags & SECTION_ZSTD ? section->size / MOST_COMPRESSION > section->stored_size
                                      : section->size != section->stored_size)
        return container_damaged(file, "a section has an impossible size", error);
    if (known_tags && !(section->flags & SECTION_OPTIONAL) && !is_known(section, LINK_TAG) &&
        !is_known(section, known_tags))
        return error_set(error, STATUS_BAD_INPUT, "%s has a section '%.4s' from a newer steady; upgrade to read it",
                         file->path, section->tag);
    return true;
}

static bool read_directory(Container *file, const ContainerHeader *header, const char *known_tags, Error *error) {
    if (header->directory_offset > file->file_size ||
        header->section_count > (file->file_size - header->directory_offset) / sizeof(Section))
        return container_damaged(file, "it is cut short", error);
    ARRAY_RESERVE(file->sections, header->section_count + 1);
    size_t size = header->section_count * sizeof(Section);
    if (!file_read_at(file->descriptor, file->sections.items, size, header->directory_offset, file->path, error))
        return false;
    if (hash_checksum(file->sections.items, size) != header->directory_checksum)
        return container_damaged(file, "its directory fails its checksum", error);
    file->sections.count = header->section_count;
    for (size_t i = 0; i < file->sections.count; i++)
        if (!check_section(file, &file->sections.items[i], known_tags, error))
            return false;
    return true;
}

bool container_open(Container *file, const char *path, FileKind kind, const char *known_tags, Error *error) {
    *file = (Container){.descriptor = open(path, O_RDONLY | O_CLOEXEC), .kind = kind};
    if (file->descriptor < 0)
        return error_system(error, errno, "cannot open %s", path);
    file->path = memory_string(path);
    struct stat status;
    if (fstat(file->descriptor, &status) != 0)
        return error_system(error, errno, "cannot read %s", path);
    file->file_size = (uint64_t)status.st_size;
    ContainerHeader header = {0};
    return read_header(file, &header, error) && read_directory(file, &header, known_tags, error);
}

void container_close(Container *file) {
    if (file->path)
        close(file->descriptor);
    memory_free(file->path);
    ARRAY_FREE(file->sections);
    *file = (Container){0};
}

const Section *container_find(const Container *file, const char *tag, const Section *after) {
    for (size_t i = after ? (size_t)(after - file->sections.items) + 1 : 0; i < file->sections.count; i++)
        if (memcmp(file->sections.items[i].tag, tag, sizeof after->tag) == 0)
            return &file->sections.items[i];
    return NULL;
}

static bool check_stored(const Container *file, const Section *section, const void *stored, Error *error) {
    return hash_checksum(stored, section->stored_size) == section->checksum ||
           container_damaged(file, "a section fails its checksum", error);
}

bool container_unpack(const Container *file, const Section *section, const void *stored, void *out, Error *error) {
    if (!check_stored(file, section, stored, error))
        return false;
    if (section->flags & SECTION_ZSTD)
        return ZSTD_decompress(out, section->size, stored, section->stored_size) == section->size ||
               container_damaged(file, "a section does not decompress", error);
    if (out != stored)
        memcpy(out, stored, section->size);
    return true;
}

bool container_read(const Container *file, const Section *section, Bytes *bytes, Error *error) {
    bytes->count = 0;
    ARRAY_RESERVE(*bytes, section->size + 1);
    void *stored = section->flags & SECTION_ZSTD ? memory_resize(NULL, section->stored_size, 1) : bytes->items;
    bool ok = file_read_at(file->descriptor, stored, section->stored_size, section->offset, file->path, error) &&
              container_unpack(file, section, stored, bytes->items, error);
    if (stored != bytes->items)
        memory_free(stored);
    bytes->count = ok ? section->size : 0;
    return ok;
}

bool container_read_tag(const Container *file, const char *tag, Bytes *bytes, Error *error) {
    const Section *section = container_find(file, tag, NULL);
    return section ? container_read(file, section, bytes, error)
                   : container_damaged(file, "a section is missing", error);
}

bool container_verify(const Container *file, Error *error) {
    Bytes bytes = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < file->sections.count; i++)
        ok = (file->sections.items[i].flags & SECTION_REGION) ||
             container_read(file, &file->sections.items[i], &bytes, error);
    ARRAY_FREE(bytes);
    return ok;
}

char *container_link(const Container *file, FileKind kind, Hash *identity, Error *error) {
    Bytes bytes = {0};
    char *path = NULL;
    for (const Section *link = NULL; !path && (link = container_find(file, LINK_TAG, link));) {
        if (!container_read(file, link, &bytes, error))
            break;
        Reader reader = reader_over(bytes.items, bytes.count);
        uint32_t linked_kind = reader_u32(&reader);
        *identity = reader_hash(&reader);
        char *relative = reader_string(&reader);
        if (linked_kind == kind && !reader.failed)
            path = path_beside(file->path, relative);
        memory_free(relative);
    }
    ARRAY_FREE(bytes);
    if (!path)
        container_damaged(file, "it does not say what it was made from", error);
    return path;
}

char *container_follow(const Container *file, FileKind kind, Error *error) {
    Hash expected;
    char *path = container_link(file, kind, &expected, error);
    if (!path)
        return NULL;
    Container linked = {0};
    bool ok = access(path, F_OK) == 0 ||
              error_set(error, STATUS_BAD_INPUT, "%s was made from %s, which is missing; put it back, or run %s again",
                        file->path, path, file_kind_maker(kind));
    ok = ok && container_open(&linked, path, kind, NULL, error);
    if (ok && !hash_equal(linked.identity, expected))
        ok = error_set(error, STATUS_BAD_INPUT, "%s is stale: %s has changed since; run %s again", file->path, path,
                       file_kind_maker(file->kind));
    container_close(&linked);
    if (!ok)
        memory_free(path);
    return ok ? path : NULL;
}
