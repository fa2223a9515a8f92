/* fuzz-seed FILE: prints a binary file in the form that the fuzzer mutates. */
#include <stdio.h>

#include "tests/fuzz/loose.h"

int main(int argc, char **argv) {
    Container file = {0};
    Bytes loose = {0};
    Error error = {0};
    bool ok = (argc == 2 || error_set(&error, STATUS_BAD_USAGE, "name one file")) &&
              container_open(&file, argv[1], FILE_ANY, NULL, &error) && loose_from_container(&file, &loose, &error);
    if (ok)
        fwrite(loose.items, 1, loose.count, stdout);
    ARRAY_FREE(loose);
    container_close(&file);
    return ok ? STATUS_DONE : error_report(&error);
}
