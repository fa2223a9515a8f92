/* The DNAmaca language (.mod), as people write it and as PIPE and ipc emit it. */
#ifndef STEADY_DNAMACA_DNAMACA_H
#define STEADY_DNAMACA_DNAMACA_H

#include "formats/model/language.h"

LanguageReader dnamaca_read;

#endif
