/* gsoc-mpi is gsoc with these two functions in place of its own: it reaches the other ranks through MPI. */
#include <math.h>
#include <mpi.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "common/base/machine.h"
#include "common/base/memory.h"
#include "common/ranks/network.h"

_Static_assert(sizeof(MPI_Request) <= sizeof(Message), "a request fits in a message");

/* In pieces, since counts are ints and the library makes copies. */
static void reduce(Reduction reduction, double *values, size_t count) {
    enum { MOST_VALUES = 1 << 16 };
    for (size_t done = 0; done < count; done += MOST_VALUES)
        MPI_Allreduce(MPI_IN_PLACE, values + done, (int)LESSER(count - done, MOST_VALUES), MPI_DOUBLE,
                      reduction == REDUCE_SUM ? MPI_SUM : MPI_MAX, MPI_COMM_WORLD);
}

static Message message_of(MPI_Request request) {
    Message message = {0};
    memcpy(&message, &request, sizeof request);
    return message;
}

static Message send_values(const double *values, size_t count, unsigned to, unsigned tag) {
    MPI_Request request;
    MPI_Isend(values, (int)count, MPI_DOUBLE, (int)to, (int)tag, MPI_COMM_WORLD, &request);
    return message_of(request);
}

static Message receive_values(double *values, size_t count, unsigned from, unsigned tag) {
    MPI_Request request;
    MPI_Irecv(values, (int)count, MPI_DOUBLE, (int)from, (int)tag, MPI_COMM_WORLD, &request);
    return message_of(request);
}

static bool is_done(Message *message) {
    MPI_Request request;
    int done;
    memcpy(&request, message, sizeof request);
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done;
}

static MPI_Comm failures;
static Network network = {0, 1, reduce, send_values, receive_values, is_done};

const Network *ranks_join(int *argc, char ***argv) {
    int provided, rank, count;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    MPI_Comm_dup(MPI_COMM_WORLD, &failures);
    MPI_Comm host;
    int on_host;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    MPI_Comm_size(host, &on_host);
    MPI_Comm_free(&host);
    machine_share_memory((unsigned)on_host);
    prctl(PR_SET_PDEATHSIG, SIGKILL); /* no rank outlives a killed launcher */
    memory_account(NETWORK_LIBRARY_BYTES);
    network.rank = (unsigned)rank;
    network.count = (unsigned)count;
    return &network;
}

static bool hears_a_failure(double seconds) {
    enum { MICROSECONDS_BETWEEN = 2000 };
    double until = machine_seconds() + seconds;
    for (int heard = 0;; usleep(MICROSECONDS_BETWEEN)) {
        MPI_Iprobe(MPI_ANY_SOURCE, 0, failures, &heard, MPI_STATUS_IGNORE);
        if (heard || machine_seconds() >= until)
            return heard;
    }
}

static void announce_failure(void) {
    for (unsigned rank = 0; rank < network.count; rank++)
        if (rank != network.rank)
            MPI_Send(&rank, 0, MPI_BYTE, (int)rank, 0, failures); /* an empty message waits for no receiver */
}

/* Ranks stop together only when they have converged, or agreed not to. Any other failure may be this rank's alone, or
 * everyone's; so each gives the ranks before it time to speak, and keeps quiet if one has. */
int ranks_leave(const Error *error) {
    enum { SECONDS_TO_BE_ENDED = 30 };
    if (!error || error->status == STATUS_NOT_CONVERGED) {
        MPI_Finalize();
        return error && network.rank == 0 ? error_report(error) : STATUS_DONE;
    }
    if (hears_a_failure(log2(network.rank + 1))) {
        sleep(SECONDS_TO_BE_ENDED);
    } else {
        Error named = *error;
        if (network.rank > 0)
            error_append(&named, " (on rank %u)", network.rank);
        error_report(&named);
        announce_failure();
    }
    MPI_Abort(MPI_COMM_WORLD, (int)error->status);
    return (int)error->status;
}
