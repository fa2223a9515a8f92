# shellcheck shell=bash disable=SC2034,SC2154
# For the suites of the solver and its files.

# Plain sweeps, of which Kanban needs hundreds.
PLAIN=(--method gs --direction forward)

# pack NAME [PARTITION OPTIONS]: NAME.space to NAME.msr.
pack() {
    partition -q "$1.space" "${@:2}" | msrpack -q >/dev/null
}

# explore NAME MODEL [GEN OPTIONS]: leaves NAME.model and NAME.space.
explore() {
    gen -q -o "$1.model" "${@:2}" | reach -q >/dev/null
}

# explore_kanban NAME CARDS
explore_kanban() {
    "$EXAMPLES/kanban" prism >kanban.sm
    explore "$1" kanban.sm -c "cards=$2"
}

# explore_loop NAME JOBS [RATE]: three queues in a ring, with rates 1, RATE (by default 1.2) and 1.5. With 90 jobs,
# its 4,186 states fill five pages, and take hundreds of sweeps.
explore_loop() {
    sed "s/1\.001/${3:-1.2}/; s/1\.002/1.5/" "$EXAMPLES/loop.sm" >loop.sm
    explore "$1" loop.sm -c "jobs=$2" -p 'R{"first"}=? [S]'
}

# loop_is_solved FILE JOBS [RATE]: the first queue's mean length is that of the product form.
loop_is_solved() {
    measures_are "$(measure --json "$1")" 1e-5 "$(awk -v jobs="$2" -v rate="${3:-1.2}" 'BEGIN {
        for (second = 0; second <= jobs; second++)
            for (third = 0; second + third <= jobs; third++) {
                weight = rate ^ -second * 1.5 ^ -third
                total += weight
                sum += weight * (jobs - second - third)
            }
        printf "%.17g", sum / total }')"
}

# Sets SHIM to a prefix for commands, to which FAULT=... and the like may be added: see fault_shim.c.
SHIM=(env "LD_PRELOAD=$UNIT/fault_shim.so" "ASAN_OPTIONS=${ASAN_OPTIONS:-}:verify_asan_link_order=0")

# faulty [NAME=VALUE...] COMMAND...: runs it as `run` does. A hang, or a child left with the pipe, ends as status 124.
faulty() {
    run --separate-stderr timeout -k 5 60 "${SHIM[@]}" "$@"
}

# failed_with STATUS PATTERN: the last run ended so, printed no path, and gave one error that matches.
failed_with() {
    # shellcheck disable=SC2053
    [[ $status == "$1" && -z $output && $stderr == *$2* && $(grep -c 'error:' <<<"$stderr") == 1 ]] || {
        echo "expected status $1 and '$2'; got status $status, '$output' and: $stderr" >&2
        return 1
    }
}

# flip_bit FILE OFFSET
flip_bit() {
    local byte
    byte=$(od -An -tu1 -j "$2" -N1 "$1")
    printf '%b' "\\$(printf %o $((byte ^ 4)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# No live process has a file of this test open.
nothing_runs() {
    [[ -z $(find /proc/[0-9]*/fd -lname "$PWD/*.msr" 2>/dev/null) ]]
}

# Sanitizers take memory of their own.
need_plain_build() {
    ! grep -qa __asan_init "$BUILD/bin/gsoc" || skip "built with a sanitizer"
}
