/* A model's compiled code: a shared object that exports
 *
 *     double steady_native(uint32_t function, const int32_t *variables);
 *
 * A .model file may come from anywhere, so its code runs only where this user has approved those very bytes, or where
 * STEADY_NATIVE=1 vouches for it. */
#ifndef STEADY_EXPLICIT_NATIVE_H
#define STEADY_EXPLICIT_NATIVE_H

#include "common/model/model.h"

/* Keeps a copy of the code in the user's cache directory. For the one who has just compiled it under --native. Only
 * warns where it cannot. */
void native_approve(const Model *model);

/* Zeroed, it is safe to unload. */
typedef struct {
    void *library;
    int descriptor;
    double (*call)(uint32_t function, const int32_t *variables);
} NativeCode;

bool native_load(NativeCode *code, const Model *model, Error *error);
void native_unload(NativeCode *code);

#endif
