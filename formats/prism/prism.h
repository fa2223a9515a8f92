/* The PRISM language, for CTMCs and DTMCs. */
#ifndef STEADY_PRISM_PRISM_H
#define STEADY_PRISM_PRISM_H

#include "formats/model/language.h"

LanguageReader prism_read;

#endif
