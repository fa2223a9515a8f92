/* within_memory MIB COMMAND...: runs the command, and exits as it does; but with 99 if its processes together ever had
 * more memory than that. Their proportional set sizes are sampled, and the largest one's peak is exact. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXCEEDED = 99, MICROSECONDS_BETWEEN = 5000 };

static long tree_kibibytes(long process) {
    char path[96], line[256];
    long total = 0;
    snprintf(path, sizeof path, "/proc/%ld/task/%ld/children", process, process);
    FILE *children = fopen(path, "r");
    for (char word[24]; children && fscanf(children, "%23s", word) == 1;)
        total += tree_kibibytes(strtol(word, NULL, 10));
    if (children)
        fclose(children);
    snprintf(path, sizeof path, "/proc/%ld/smaps_rollup", process);
    FILE *rollup = fopen(path, "r");
    while (rollup && fgets(line, sizeof line, rollup))
        total += strncmp(line, "Pss:", 4) == 0 ? strtol(line + 4, NULL, 10) : 0;
    if (rollup)
        fclose(rollup);
    return total;
}

int main(int argc, char **argv) {
    pid_t child = argc > 2 ? fork() : -1;
    if (child == 0)
        execvp(argv[2], argv + 2);
    if (child <= 0)
        return EXIT_FAILURE;
    struct rusage usage = {0};
    long peak = 0, previous = 0;
    int status = 0;
    /* A shared page that is mapped between two readings counts for too much in that sample, so two must agree. */
    for (; wait4(child, &status, WNOHANG, &usage) == 0; usleep(MICROSECONDS_BETWEEN)) {
        long now = tree_kibibytes(child), held = now < previous ? now : previous;
        peak = held > peak ? held : peak;
        previous = now;
    }
    fprintf(stderr, "%s: %ld KiB in all, %ld KiB in one process\n", argv[2], peak, usage.ru_maxrss);
    double limit = 1024 * strtod(argv[1], NULL);
    if ((double)peak > limit || (double)usage.ru_maxrss > limit)
        return EXCEEDED;
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}
