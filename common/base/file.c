#include "common/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/machine.h"
#include "common/base/memory.h"
#include "common/base/text.h"

char *path_directory(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? memory_format("%.*s", slash == path ? 1 : (int)(slash - path), path) : memory_string(".");
}

char *path_with_suffix(const char *path, const char *old_suffix, const char *new_suffix) {
    size_t stem = strlen(path) - (text_ends_with(path, old_suffix) ? strlen(old_suffix) : 0);
    return memory_format("%.*s%s", (int)stem, path, new_suffix);
}

char *path_beside(const char *file, const char *relative) {
    char real[PATH_MAX];
    struct stat status;
    if (lstat(file, &status) == 0 && S_ISLNK(status.st_mode) && realpath(file, real))
        file = real;
    const char *slash = strrchr(file, '/');
    return memory_format("%.*s%s", slash && relative[0] != '/' ? (int)(slash - file + 1) : 0, file, relative);
}

char *path_relative(const char *target, const char *file) {
    char to[PATH_MAX], from[PATH_MAX + 1];
    char *directory = path_directory(file);
    bool known = realpath(target, to) && realpath(directory, from);
    memory_free(directory);
    if (!known)
        return memory_string(target);
    if (from[1])
        memcpy(from + strlen(from), "/", 2);
    size_t shared = 0;
    for (size_t i = 0; from[i] && from[i] == to[i]; i++)
        if (from[i] == '/')
            shared = i + 1;
    char *path = memory_string(to + shared);
    for (const char *slash = from + shared; (slash = strchr(slash, '/')); slash++) {
        char *longer = memory_format("../%s", path);
        memory_free(path);
        path = longer;
    }
    return path;
}

bool file_read_at(int descriptor, void *data, size_t size, uint64_t offset, const char *name, Error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = pread(descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        if (moved == 0)
            return error_set(error, STATUS_BAD_INPUT, "%s is cut short; make it again", name);
        if (moved < 0 && errno != EINTR)
            return error_system(error, errno, "cannot read %s", name);
        done += moved > 0 ? (size_t)moved : 0;
    }
    return true;
}

bool file_write_at(int descriptor, const void *data, size_t size, uint64_t offset, const char *name, Error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t moved = pwrite(descriptor, (const char *)data + done, size - done, (off_t)(offset + done));
        if (moved == 0 || (moved < 0 && errno != EINTR))
            return error_system(error, moved ? errno : ENOSPC, "cannot write %s", name);
        done += moved > 0 ? (size_t)moved : 0;
    }
    return true;
}

bool file_require_space(const char *directory, uint64_t bytes, const char *purpose, Error *error) {
    uint64_t free_bytes = machine_free_disk(directory);
    return bytes <= free_bytes ||
           error_set(error, STATUS_NO_RESOURCE,
                     "too little disk space: %s needs %s, and %s has %s free; free some, or choose another disk",
                     purpose, text_size(bytes).text, directory, text_size(free_bytes).text);
}

int file_open_scratch(const char *directory, Error *error) {
    int descriptor = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0)
        return descriptor;
    char *path = memory_format("%s/.steady-XXXXXX", directory);
    descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        error_system(error, errno, "cannot make a working file in %s", directory);
    else
        unlink(path);
    memory_free(path);
    return descriptor;
}

int file_open_locked(const char *path, const char *output, Error *error) {
    enum { TRIES = 10, MICROSECONDS_BETWEEN = 30000 }; /* a run that was just killed takes a moment to let go */
    for (int tries = 0; tries < TRIES; tries++) {
        int descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
        if (descriptor < 0) {
            error_system(error, errno, "cannot create %s", path);
            return -1;
        }
        /* The last holder may have renamed the file between our open and our lock. */
        struct stat held, named;
        if ((flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) && fstat(descriptor, &held) == 0 &&
            stat(path, &named) == 0 && held.st_ino == named.st_ino)
            return descriptor;
        close(descriptor);
        usleep(MICROSECONDS_BETWEEN);
    }
    error_set(error, STATUS_NO_RESOURCE, "another run is writing %s; wait for it, or choose another name with -o",
              output);
    return -1;
}

bool file_publish(int descriptor, const char *from, const char *to, Error *error) {
    if (fsync(descriptor) != 0 && errno != EINVAL)
        return error_system(error, errno, "cannot write %s", to);
    return rename(from, to) == 0 || error_system(error, errno, "cannot rename %s to %s", from, to);
}

enum { MOST_OPEN_OUTPUTS = 32 };
static char *volatile unfinished[MOST_OPEN_OUTPUTS];
static pid_t unfinished_owner;

static void remove_unfinished(void) {
    for (size_t i = 0; i < MOST_OPEN_OUTPUTS && getpid() == unfinished_owner; i++)
        if (unfinished[i])
            unlink(unfinished[i]);
}

static void remove_unfinished_and_die(int signal_number) {
    remove_unfinished();
    raise(signal_number);
}

static void replace_unfinished(const char *old_path, char *new_path) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    if (!unfinished_owner) {
        unfinished_owner = getpid();
        atexit(remove_unfinished);
        struct sigaction old, action = {.sa_handler = remove_unfinished_and_die, .sa_flags = (int)SA_RESETHAND};
        for (size_t i = 0; i < COUNT_OF(signals); i++)
            if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
                sigaction(signals[i], &action, NULL);
    }
    for (size_t i = 0; i < MOST_OPEN_OUTPUTS; i++)
        if (unfinished[i] == old_path) {
            unfinished[i] = new_path;
            return;
        }
}

bool output_check(const char *path, Error *error) {
    struct stat status;
    return stat(path, &status) != 0 || S_ISREG(status.st_mode) ||
           error_set(error, STATUS_BAD_USAGE, "%s is not a plain file; name a file for the output", path);
}

bool output_open(OutputFile *output, const char *path, Error *error) {
    if (!output_check(path, error))
        return false;
    char *temporary = memory_format("%s.tmp", path);
    int descriptor = file_open_locked(temporary, path, error);
    if (descriptor < 0) {
        memory_free(temporary);
        return false;
    }
    *output = (OutputFile){memory_string(path), temporary, descriptor};
    replace_unfinished(NULL, temporary);
    return ftruncate(descriptor, 0) == 0 || error_system(error, errno, "cannot write %s", temporary);
}

static void forget_temporary(OutputFile *output) {
    replace_unfinished(output->temporary, NULL);
    memory_free(output->temporary);
    output->temporary = NULL;
}

bool output_commit(OutputFile *output, Error *error) {
    if (!file_publish(output->descriptor, output->temporary, output->path, error))
        return false;
    forget_temporary(output);
    return true;
}

void output_close(OutputFile *output) {
    if (output->temporary) {
        unlink(output->temporary);
        forget_temporary(output);
    }
    if (output->path)
        close(output->descriptor);
    memory_free(output->path);
    *output = (OutputFile){0};
}
