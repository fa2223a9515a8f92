#include "formats/dnamaca/report_style.h"

#include <string.h>

#include "common/base/progress.h"

void report_style_apply(const Model *model, const char *name) {
    const char *style = model_default(model, name);
    if (style && progress_verbosity() == VERBOSITY_NORMAL)
        progress_set_verbosity(strcmp(style, "quiet") == 0 ? VERBOSITY_QUIET : VERBOSITY_DETAILED);
}
