/* The container that all five binary files share: a header, checksummed sections, and a directory.
 *
 * A file has an identity, a hash of what others depend on, and links to the files that it was made from: a relative
 * path and the identity expected there. So a folder can be moved, and a stale mix is refused. */
#ifndef STEADY_CONTAINER_CONTAINER_H
#define STEADY_CONTAINER_CONTAINER_H

#include "common/base/output.h"
#include "formats/container/bytes.h"

typedef enum { FILE_ANY, FILE_MODEL, FILE_SPACE, FILE_PLAN, FILE_MSR, FILE_VECTOR, FILE_KIND_COUNT } FileKind;

const char *file_kind_suffix(FileKind kind); /* ".model" */
const char *file_kind_maker(FileKind kind);  /* "gen" */

enum { CONTAINER_VERSION = 1, CONTAINER_HEADER_BYTES = 64, CONTAINER_ALIGNMENT = 4096 };

enum {
    SECTION_OPTIONAL = 1, /* a reader that does not know the tag may skip it */
    SECTION_ZSTD = 2,     /* when writing: compress, where that pays */
    SECTION_REGION = 4,   /* aligned space whose contents carry their own checksums */
    SECTION_ASIDE = 8,    /* no part of the file's identity */
    /* When writing, and not stored: it is read so often that only a great saving pays for decompressing it. */
    SECTION_READ_OFTEN = 1 << 16
};

/* A directory entry, as it lies in the file. Several sections may have one tag. */
typedef struct {
    char tag[4];
    uint32_t flags;
    uint64_t offset, stored_size, size;
    uint64_t checksum; /* of the stored bytes */
} Section;
typedef ARRAY(Section) SectionArray;

typedef struct {
    char *path; /* NULL when closed */
    int descriptor;
    FileKind kind;
    uint32_t version;
    uint64_t file_size;
    Hash identity;
    SectionArray sections;
} Container;

/* `known_tags` lists the tags that the caller understands, end to end ("HEADVARS"); any other that is not optional is
 * refused. NULL accepts all. Close the container whether or not this succeeds. */
bool container_open(Container *file, const char *path, FileKind kind, const char *known_tags, Error *error);
void container_close(Container *file);

/* The next section with this tag after `after` (NULL for the first), or NULL. */
const Section *container_find(const Container *file, const char *tag, const Section *after);
/* Replaces `bytes` with the section's contents, verified and decompressed. */
bool container_read(const Container *file, const Section *section, Bytes *bytes, Error *error);
/* The same for the first section with this tag, which must exist. */
bool container_read_tag(const Container *file, const char *tag, Bytes *bytes, Error *error);
/* Verifies stored bytes that the caller has read, and decompresses them into the section->size bytes at `out`. */
bool container_unpack(const Container *file, const Section *section, const void *stored, void *out, Error *error);
/* Checks the checksum of every section but the regions. */
bool container_verify(const Container *file, Error *error);
/* Records that `what` makes no sense, with the remedy. Returns false. */
bool container_damaged(const Container *file, const char *what, Error *error);

/* The path (for memory_free) and expected identity of the linked file of this kind. NULL on error. */
char *container_link(const Container *file, FileKind kind, Hash *identity, Error *error);
/* The same path, after checking that the file there is still the one that `file` was made from. */
char *container_follow(const Container *file, FileKind kind, Error *error);

/* Writes a container. Zeroed, it is safe to close. */
typedef struct {
    OutputFile output; /* unused when attached */
    const char *path;
    int descriptor;
    FileKind kind;
    bool durable; /* a commit then survives a power cut: the old contents, or else the new ones, stay whole */
    uint64_t end;
    Hash identity; /* of the sections and links so far; a format may replace it before the commit */
    SectionArray sections;
    Bytes packed;
    void *compressor;
} ContainerWriter;

bool container_create(ContainerWriter *writer, const char *path, FileKind kind, Error *error);
/* Writes into a file that the caller has opened and will close. Borrows `path`, for links and messages. */
void container_attach(ContainerWriter *writer, int descriptor, const char *path, FileKind kind);
bool container_add(ContainerWriter *writer, const char *tag, uint32_t flags, const void *data, size_t size,
                   Error *error);
bool container_add_link(ContainerWriter *writer, FileKind kind, const char *path, Hash identity, Error *error);
/* Reserves disk space for a region, which reads as zeros until it is written. */
bool container_add_region(ContainerWriter *writer, const char *tag, uint64_t size, Error *error);
/* Writes the directory and then the header; unless attached, also renames the file into place. */
bool container_commit(ContainerWriter *writer, Error *error);
void container_writer_close(ContainerWriter *writer);

#endif
