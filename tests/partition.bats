#!/usr/bin/env bats
# partition and msrpack: their choices, their messages and the size of their files.
load helper
load solver

@test "partition says what it chose and what that costs, and with -q only prints the path" {
    explore_kanban k 3
    run --separate-stderr partition k.space
    [[ $output == k.plan && $stderr == *"storage in-core"*"in 1 panel"$'\n'*memory*disk*"reads nothing and writes nothing"* ]]
    run --separate-stderr partition k.space --storage complete --panels 5 --cut card3 -o other.plan
    [[ $output == other.plan && $stderr == *"storage complete"*"cut above card3, in 5 panels"*"reads about "*"writes "[1-9]* ]]
    run --separate-stderr partition -q k.space
    [[ $output == k.plan && -z $stderr ]]
}

@test "--storage, --cut and --panels reach the matrix and the solver" {
    explore_kanban k 3
    pack k --storage matrix --cut card2 --panels 4
    # Three cards lie in a cell's four places in 20 ways, and the cut leaves two cells above it.
    msrdump --json k.msr | jq -e '.blocks == 400 and .panels == 4'
    gsoc -q --json k.msr -m 1G | jq -e '.storage == "matrix" and .converged'
    gsoc -q --json k.msr --storage vector | jq -e '.storage == "vector" and .converged'
}

@test "bad options are refused, with the remedy, and write nothing" {
    explore_kanban k 1
    run --separate-stderr partition k.space --cut crad2
    failed_with 2 "did you mean 'card2'"
    run --separate-stderr partition k.space --storage disk
    failed_with 2 complete
    run --separate-stderr partition k.space --ranks 70000
    failed_with 2 "at most 65535"
    run --separate-stderr partition k.model
    failed_with 1 "give a .space file, which reach makes"
    run --separate-stderr partition k.space -o k.space
    failed_with 2 "is an input"
    explore bare "$DATA/matrices/queue.tra"
    run --separate-stderr partition bare.space --cut n
    failed_with 2 "can only be flat"
    [[ ! -e k.plan && ! -e bare.plan ]]
    msrdump --verify k.space
}

@test "the same input and -m give the same bytes up to .msr, in any folder and on any number of threads" {
    for threads in 1 3; do
        mkdir $threads
        (
            cd $threads
            export STEADY_THREADS=$threads
            explore_kanban k 3
            pack k -m 64M
            msrpack -q --flat k.plan -o flat.msr
        )
    done
    [[ -s 1/k.msr && -s 1/flat.msr ]]
    diff -r 1 3
}

@test "Kanban-7 takes under 0.2 bytes a transition" {
    explore_kanban k 7
    pack k -m 1G
    # The published count.
    msrdump --json k.space | jq -e '.transitions == 450455040'
    (($(stat -c %s k.msr) < 450455040 / 5))
}

@test "a flat matrix takes at most 4 bytes a transition and 3 a state before zstd" {
    explore_kanban k 4
    partition -q k.space | msrpack -q --flat
    msrdump --json k.msr | jq -e '.uncompressed_bytes <= 4 * 3979850 + 3 * 454475 and .file_bytes < 1.01 * .uncompressed_bytes'
}

@test "partition warns of a vector that the disk cannot hold, even with -q" {
    explore_kanban k 3
    faulty FAULT_FREE=100000 partition -q k.space
    [[ $status == 0 && $stderr == *"the vector will need"*"free"* ]]
}

@test "a rate that the kernels would take for 0 is refused" {
    printf 'ctmc\nmodule m\n  x : [0..1];\n  [] x=0 -> 1e-310 : (x'"'"'=1);\nendmodule\n' >tiny.sm
    run --separate-stderr steady -q tiny.sm -p 'P=? [F x=1]'
    [[ $status == 1 && $stderr == *"a rate is below 2.3e-308"* ]]
}
