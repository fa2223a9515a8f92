/* The model languages that gen reads, and how it tells them apart. */
#ifndef STEADY_GEN_LANGUAGES_H
#define STEADY_GEN_LANGUAGES_H

#include "formats/model/language.h"

typedef enum { LANGUAGE_AUTO, LANGUAGE_PRISM, LANGUAGE_JANI, LANGUAGE_DNAMACA, LANGUAGE_PNPRO, LANGUAGE_PNML } Language;

extern const char *const language_names[]; /* by Language; ends with NULL */

/* Reads the source in this language. LANGUAGE_AUTO goes by the suffix, and where that says nothing by the text. */
bool language_read(Language language, Model *model, const Source *source, Error *error);

#endif
