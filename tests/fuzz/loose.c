#include "tests/fuzz/loose.h"

bool loose_from_container(const Container *file, Bytes *loose, Error *error) {
    Bytes contents = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < file->sections.count; i++) {
        const Section *section = &file->sections.items[i];
        ARRAY_RESERVE(contents, section->size + 1);
        ok = section->flags & SECTION_REGION
                 ? file_read_at(file->descriptor, contents.items, section->size, section->offset, file->path, error)
                 : container_read(file, section, &contents, error);
        bytes_put(loose, section->tag, sizeof section->tag);
        bytes_put_u8(loose, (uint8_t)section->flags);
        bytes_put_u32(loose, (uint32_t)section->size);
        bytes_put(loose, contents.items, section->size);
    }
    ARRAY_FREE(contents);
    return ok;
}

bool loose_to_container(Reader loose, ContainerWriter *writer, Error *error) {
    bool ok = true;
    for (const char *tag; ok && (tag = reader_take(&loose, 4, 1));) {
        uint32_t flags = reader_u8(&loose) & (SECTION_OPTIONAL | SECTION_REGION | SECTION_ASIDE);
        size_t claimed = reader_u32(&loose), size = LESSER(claimed, (size_t)(loose.end - loose.at));
        const void *contents = reader_take(&loose, size, 1);
        if (!contents)
            break;
        if (flags & SECTION_REGION && size > 0)
            ok = container_add_region(writer, tag, size, error) &&
                 file_write_at(writer->descriptor, contents, size,
                               writer->sections.items[writer->sections.count - 1].offset, writer->path, error);
        else
            ok = container_add(writer, tag, flags & ~(uint32_t)SECTION_REGION, contents, size, error);
    }
    return ok && container_commit(writer, error);
}
