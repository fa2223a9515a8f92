/* JANI models (.jani) of type ctmc and dtmc, with their properties. */
#ifndef STEADY_JANI_JANI_H
#define STEADY_JANI_JANI_H

#include "formats/model/language.h"

LanguageReader jani_read;

#endif
