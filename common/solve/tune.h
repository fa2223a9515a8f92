#include <stdlib.h>
static inline double tune(const char *name, double value) {
    return getenv("STEADY_TUNE") && getenv(name) ? atof(getenv(name)) : value;
}
