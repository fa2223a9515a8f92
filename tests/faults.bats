#!/usr/bin/env bats
# Each fault gives one clear message, no hang, no stray process and no wrong answer, and leaves earlier results whole.
# shellcheck disable=SC2154
load helper
load solver

setup() {
    explore_queues x
    pack x --cut n3 --panels 3
    gsoc -q x.msr >/dev/null
    mkdir good
    cp x.* good
}

# A solve of another kind, which would replace x.vec.
SOLVE=(gsoc -q x.msr --storage complete)

all_is_whole() {
    local file
    for file in good/*; do
        cmp "$file" "${file#good/}"
    done
    [[ -z $(find . -name '*.tmp') ]]
    wait_until nothing_runs
}

recovers() {
    all_is_whole
    gsoc -q x.msr --storage matrix
    queues_are_solved x.vec
    cp good/x.vec .
}

@test "the iterates are the same without io_uring, without O_DIRECT, and with short and interrupted transfers" {
    for system in "" FAULT_NO_DIRECT=open FAULT_NO_DIRECT=transfer FAULT_SHORT=1; do
        for no_uring in 0 1; do
            faulty FAULT_NO_URING=$no_uring $system gsoc -v x.msr "${PLAIN[@]}" --storage complete --stop change --max-sweeps 3
            failed_with 3 "waiting for the disk*waiting for Compute"
            [[ $no_uring == 0 || $stderr == *"plain reads and writes"* ]]
            "$UNIT/plain_sweeps" x.msr forward 3 x.vec.part
            rm x.vec.part
        done
    done
}

@test "short transfers change no byte of a file" {
    budget=$(msrdump --json x.plan | jq .budget_bytes)
    "${SHIM[@]}" FAULT_SHORT=1 bash -c "reach -q x.model | partition -q -m $budget --cut n3 --panels 3 | msrpack -q"
    all_is_whole
}

@test "a solve works on tmpfs, and names no shared memory" {
    [[ -w /dev/shm ]] || skip "no /dev/shm"
    folder=$(mktemp -d /dev/shm/steady-test.XXXXXX)
    "${SOLVE[@]}" -o "$folder/x.vec" && queues_are_solved "$folder/x.vec" && solved=1
    rm -r "$folder"
    [[ $solved ]]
    nm --dynamic --undefined-only "$BUILD/bin/gsoc" >imports
    [[ -s imports ]]
    run -1 grep -E 'shm_open|sem_open|shmget' imports
}

@test "too little disk is found before the work starts" {
    faulty FAULT_FREE=20000 "${SOLVE[@]}"
    failed_with 4 "too little disk space: the vector needs"
    faulty FAULT_FREE=0 msrpack --flat x.plan
    failed_with 4 "too little disk space"
    [[ ! -e x.vec.part ]]
    all_is_whole
}

@test "a disk that fills, or fails, under any tool that writes" {
    cp "$EXAMPLES/queue.sm" .
    for command in "gen queue.sm -c K=7,arrival=1,service=2 -o x.model" "reach x.model" "partition x.space" "msrpack x.plan"; do
        for fault in "write 1 ENOSPC" "write 4 ENOSPC" "sync 1 ENOSPC" "write 2 EIO"; do
            # shellcheck disable=SC2086
            faulty FAULT="$fault" $command
            failed_with 4 "cannot write x."
        done
    done
    all_is_whole
}

@test "a disk that fills, or fails, at each stage of a solve" {
    for fault in "write 1 ENOSPC" "write 6 ENOSPC" "writev 1 ENOSPC" "writev 40 ENOSPC" "writev 40 EIO" "sync 1 ENOSPC"; do
        faulty FAULT_NO_URING=1 FAULT="$fault" "${SOLVE[@]}" -e 1e-2
        failed_with 4 "cannot write "
        recovers
    done
}

@test "a limit on the size of files is an error like any other" {
    run --separate-stderr bash -o pipefail -c '{ (ulimit -f 8; exec "$@") 2>&1 >&3 | cat >&2; } 3>&1' - "${SOLVE[@]}"
    failed_with 4 "x.vec*File too large"
    recovers
}

@test "a read that fails" {
    for fault in "read 2 EIO x.msr" "read 2 EIO x.space" "readv 20 EIO x.msr"; do
        faulty FAULT_NO_URING=1 FAULT="$fault" "${SOLVE[@]}"
        failed_with 4 "cannot read ${fault##* }: Input/output error"
        recovers
    done
}

@test "a read that fails does not cost the work of an earlier run" {
    run -3 "${SOLVE[@]}" "${PLAIN[@]}" --max-sweeps 5
    for turn in "read 1" "read 3" "read 8" "readv 1"; do
        faulty FAULT_NO_URING=1 FAULT="$turn EIO x.vec.part" "${SOLVE[@]}"
        failed_with 4 "cannot read x.vec.part"
    done
    run -0 gsoc x.msr
    [[ $output == *"resuming from x.vec.part, after 5 sweeps"* ]]
}

@test "a bit that flips, or a file that is cut, during a solve" {
    run -3 "${SOLVE[@]}" "${PLAIN[@]}" --max-sweeps 5
    faulty FAULT_NO_URING=1 FAULT="readv 1 flip x.vec.part" "${SOLVE[@]}"
    failed_with 4 "of x.vec.part fails its checksum"
    recovers
    faulty FAULT="clock 500 cut x.msr" "${SOLVE[@]}" "${PLAIN[@]}"
    failed_with 1 "x.msr is cut short"
    cp good/x.msr .
    recovers
    # The pages are written again from the cache, but the description of the file is lost.
    faulty FAULT="clock 500 cut x.vec.part" "${SOLVE[@]}" "${PLAIN[@]}"
    failed_with 1 "x.vec.part is damaged"
    recovers
}

@test "a flipped bit or a cut in any file is found by the tool that reads it" {
    for command in "reach x.model" "partition x.space" "msrpack x.plan" "gsoc -o y.vec x.msr" "measure x.vec"; do
        file=${command##* }
        size=$(stat -c %s "$file")
        # The magic, the header, the directory, and contents that the tool needs.
        case $file in
        x.vec) contents=20000 ;;
        x.msr) contents=$((size / 2)) ;;
        *) contents=70 ;;
        esac
        for offset in 3 20 $((size - 9)) $contents; do
            for damage in "flip_bit $file $offset" "truncate -s $offset $file"; do
                $damage
                # shellcheck disable=SC2086
                run --separate-stderr $command
                failed_with 1 "$file is "
                cp "good/$file" .
            done
        done
    done
    [[ ! -e y.vec ]]
    all_is_whole
}

@test "a damaged result is solved again, and is no start" {
    flip_bit x.vec 20000
    run --separate-stderr gsoc x.msr -o y.vec --start x.vec
    failed_with 1 "x.vec is damaged"
    [[ ! -e y.vec.part ]]
    gsoc -q x.msr
    queues_are_solved x.vec
}

@test "a torn page of the working file starts afresh, and so does a file that is cut" {
    for damage in "flip_bit x.vec.part 20000" "flip_bit x.vec.part 20" "truncate -s 20000 x.vec.part"; do
        run -3 "${SOLVE[@]}" "${PLAIN[@]}" --max-sweeps 5
        $damage
        run -0 gsoc -q x.msr
        [[ $output == *warning*afresh* ]]
        queues_are_solved x.vec
    done
}

@test "a missing input, an output that cannot be made and a missing --scratch are named" {
    run --separate-stderr "${SOLVE[@]}" -o nowhere/x.vec
    [[ $status != 0 && $stderr == *"cannot create nowhere/x.vec"* ]]
    run --separate-stderr "${SOLVE[@]}" --scratch nowhere
    [[ $status != 0 && $stderr == *"working file in nowhere"* ]]
    run --separate-stderr "${SOLVE[@]}" -o x.msr
    failed_with 2 "is an input"
    run --separate-stderr "${SOLVE[@]}" -o good
    failed_with 2 "not a plain file"
    all_is_whole
    rm x.space
    run --separate-stderr "${SOLVE[@]}"
    failed_with 1 "x.space, which is missing"
}

@test "after a full disk, resuming is advised only once that is mended" {
    faulty FAULT_NO_URING=1 FAULT='writev 400 ENOSPC' steady -q "$DATA/loop.sm" -c N=400 --storage complete \
        --method gs -w work
    [[ $status == 4 && $stderr == *"to go on, first mend what the error names, then run"* ]]
}
