#include "common/base/machine.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "common/base/memory.h"

/* The number at the start of the first line that begins with `key`, and the one after it if `second` is given. */
static bool read_number(const char *directory, const char *name, const char *key, uint64_t *first, uint64_t *second) {
    char path[PATH_MAX + 64], line[256];
    snprintf(path, sizeof path, "%s/%s", directory, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool found = false;
    while (!found && fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        char *start = line + strlen(key), *end;
        long long value = strtoll(start, &end, 10);
        found = end != start && value >= 0;
        if (found)
            *first = (uint64_t)value;
        if (found && second)
            *second = strtoull(end, NULL, 10);
    }
    fclose(file);
    return found;
}

/* Under version 1, the second figure covers the groups above a container's own, which it cannot see. */
static uint64_t memory_limit_in(const char *group) {
    uint64_t limit = UINT64_MAX, other = UINT64_MAX;
    read_number(group, "memory.high", "", &other, NULL); /* beyond it a process is all but stopped */
    if (!read_number(group, "memory.max", "", &limit, NULL) &&
        read_number(group, "memory.limit_in_bytes", "", &limit, NULL))
        read_number(group, "memory.stat", "hierarchical_memory_limit ", &other, NULL);
    return LESSER(limit, other);
}

/* The page cache gives way, whether or not it has been used of late. */
static uint64_t memory_left_in(const char *group) {
    uint64_t limit = memory_limit_in(group), used = 0, inactive = 0, active = 0;
    if (limit > UINT64_MAX / 4) /* version 1 writes "none" as nearly 2^63 */
        return limit;
    bool is_unified = read_number(group, "memory.current", "", &used, NULL);
    if (is_unified || read_number(group, "memory.usage_in_bytes", "", &used, NULL)) {
        read_number(group, "memory.stat", is_unified ? "inactive_file " : "total_inactive_file ", &inactive, NULL);
        read_number(group, "memory.stat", is_unified ? "active_file " : "total_active_file ", &active, NULL);
    }
    used -= LESSER(used, inactive + active);
    return limit - LESSER(limit, used);
}

static uint64_t cores_in(const char *group) {
    uint64_t quota, period = 0;
    bool limited = read_number(group, "cpu.max", "", &quota, &period) ||
                   (read_number(group, "cpu.cfs_quota_us", "", &quota, NULL) &&
                    read_number(group, "cpu.cfs_period_us", "", &period, NULL));
    return limited && period ? GREATER(quota / period, 1) : UINT64_MAX;
}

/* Limits nest, so take the least from our group up to the root, under both versions of cgroups. */
static uint64_t least_over_groups(const char *controller, uint64_t (*limit_in)(const char *group)) {
    uint64_t least = UINT64_MAX;
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return least;
    char line[PATH_MAX / 2], group[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        char *path = strsep(&rest, "\n");
        if (!path)
            continue;
        bool unified = !*controllers, ours = unified;
        for (const char *name; (name = strsep(&controllers, ","));)
            ours = ours || strcmp(name, controller) == 0;
        while (ours) {
            snprintf(group, sizeof group, "/sys/fs/cgroup/%s%s", unified ? "" : controller, path);
            uint64_t limit = limit_in(group);
            least = LESSER(least, limit);
            char *slash = strrchr(path, '/');
            ours = slash != NULL;
            if (slash)
                *slash = '\0';
        }
    }
    fclose(file);
    return least;
}

static uint64_t least_memory(const char *key, uint64_t (*limit_in)(const char *group)) {
    uint64_t kilobytes = 1 << 20;
    read_number("/proc", "meminfo", key, &kilobytes, NULL);
    uint64_t in_group = least_over_groups("memory", limit_in);
    return LESSER(kilobytes << 10, in_group);
}

static unsigned sharers = 1;

void machine_share_memory(unsigned processes) {
    sharers = GREATER(processes, 1);
}

/* Libraries, stacks and the allocator's arenas take address space too. */
static uint64_t address_space_left(int resource) {
    enum { OTHER_BYTES = 96 << 20 };
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return UINT64_MAX;
    return limit.rlim_cur - LESSER(limit.rlim_cur / 2, OTHER_BYTES + limit.rlim_cur / 8);
}

uint64_t machine_total_memory(void) {
    return least_memory("MemTotal:", memory_limit_in);
}

uint64_t machine_free_memory(void) {
    uint64_t share = least_memory("MemAvailable:", memory_left_in) / sharers;
    uint64_t mapped = address_space_left(RLIMIT_AS), data = address_space_left(RLIMIT_DATA);
    return LESSER(share, LESSER(mapped, data));
}

/* getrusage would count the program that started us. */
uint64_t machine_resident_peak(void) {
    uint64_t kilobytes = 0;
    read_number("/proc/self", "status", "VmHWM:", &kilobytes, NULL);
    return kilobytes << 10;
}

unsigned machine_cores(void) {
    cpu_set_t allowed;
    uint64_t cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (uint64_t)CPU_COUNT(&allowed) : 1;
    uint64_t quota = least_over_groups("cpu", cores_in);
    return (unsigned)LESSER(cores, quota);
}

void machine_unbind(void) {
    cpu_set_t allowed;
    if (sched_getaffinity(getppid(), sizeof allowed, &allowed) == 0 && (unsigned)CPU_COUNT(&allowed) > machine_cores())
        sched_setaffinity(0, sizeof allowed, &allowed);
}

uint64_t machine_free_disk(const char *directory) {
    struct statvfs disk;
    return statvfs(directory, &disk) == 0 && disk.f_blocks ? (uint64_t)disk.f_bavail * disk.f_frsize : UINT64_MAX;
}

double machine_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
