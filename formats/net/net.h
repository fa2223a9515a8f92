/* Generalised stochastic Petri nets. Unless the file asks for other measures, the model's properties are each place's
 * mean tokens and each transition's throughput. */
#ifndef STEADY_NET_NET_H
#define STEADY_NET_NET_H

#include "formats/model/language.h"

LanguageReader pnpro_read; /* GreatSPN projects: .PNPRO, .pnpro */
LanguageReader pnml_read;  /* PNML as PIPE and Storm write it: .pnml, .xml */

#endif
