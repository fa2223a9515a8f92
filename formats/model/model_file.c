#include "formats/model/model_file.h"

#include "formats/exchange/stored.h"
#include "formats/model/codec.h"

static const struct {
    const char *tag, *contents;
    void (*move)(Codec *codec);
} sections[] = {
    {"HEAD", "the list of variables", codec_head},
    {"EXPR", "the list of expressions", codec_expressions},
    {"EVNT", "the list of events", codec_chain},
    {"MEAS", "the list of rewards and properties", codec_measures},
};

static void codec_free(Codec *codec) {
    ARRAY_FREE(codec->bytes);
    ARRAY_FREE(codec->numbers);
    ARRAY_FREE(codec->needs);
}

bool model_add_sections(ContainerWriter *writer, Model *model, Error *error) {
    Hash identity = hash_extend(model_chain_hash(model), &writer->identity, sizeof writer->identity);
    Codec codec = {.mode = CODEC_MARK, .model = model};
    codec.numbers.items = memory_alloc(expr_count(model->pool), sizeof(ExprId));
    codec_chain(&codec);
    codec_measures(&codec);
    codec.mode = CODEC_WRITE;
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(sections); i++) {
        codec.bytes.count = 0;
        sections[i].move(&codec);
        ok = codec.reader.failed
                 ? error_set(error, STATUS_BAD_INPUT, "%s: %s is not consistent", model->source, sections[i].contents)
                 : container_add(writer, sections[i].tag, SECTION_ZSTD, codec.bytes.items, codec.bytes.count, error);
    }
    writer->identity = identity;
    codec_free(&codec);
    return ok;
}

bool model_read(Model *model, Container *file, const char *path, Error *error) {
    *model = (Model){.pool = expr_pool_create()};
    Codec codec = {.mode = CODEC_READ, .model = model};
    bool ok = container_open(file, path, FILE_MODEL, "HEADEXPREVNTMEAS" STORED_MATRIX_TAGS, error);
    for (size_t i = 0; ok && i < COUNT_OF(sections); i++) {
        ok = container_read_tag(file, sections[i].tag, &codec.bytes, error);
        if (!ok)
            break;
        codec.reader = reader_over(codec.bytes.items, codec.bytes.count);
        sections[i].move(&codec);
        if (codec.reader.failed || codec.reader.at != codec.reader.end)
            ok = container_damaged(file, sections[i].contents, error);
    }
    codec_free(&codec);
    return ok;
}
