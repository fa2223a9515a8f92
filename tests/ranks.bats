#!/usr/bin/env bats
# gsoc-mpi on one to four ranks.
# shellcheck disable=SC2154
load helper
load solver

setup() {
    need_mpi
}

# ranks N GSOC-OPTIONS
ranks() {
    timeout -k 5 60 mpirun -n "$1" gsoc-mpi "${@:2}" </dev/null
}

# second_rank_has 'NAME=VALUE...' GSOC-OPTIONS: runs three ranks, of which the second has the shim.
second_rank_has() {
    local settings
    IFS=, read -ra settings <<<"$1"
    run --separate-stderr ranks 1 "${@:2}" : -n 1 "${SHIM[@]}" "${settings[@]}" gsoc-mpi "${@:2}" : -n 1 gsoc-mpi "${@:2}"
}

@test "one to four ranks make the sequential iterates, in core and out, shared and flat" {
    explore_kanban k 3
    pack k --ranks 4 --cut card3 --panels 5
    msrpack -q --flat k.plan -o flat.msr
    for job in "1 k complete forward" "2 k in-core backward" "3 k complete forward" "4 k vector backward" \
        "2 flat complete backward" "4 flat matrix forward"; do
        read -r count name storage direction <<<"$job"
        run -3 ranks "$count" "$name.msr" --storage "$storage" --method gs --direction "$direction" --stop change \
            --max-sweeps 3 -j $((count % 2 + 1))
        "$UNIT/plain_sweeps" k.msr "$direction" 3 "$name.vec.part"
        rm "$name.vec.part"
    done
}

@test "the default method takes as many sweeps as on one rank, and the path is printed once" {
    explore_kanban k 3
    pack k --ranks 3
    gsoc -q k.msr -o alone.vec
    [[ $(ranks 3 -q k.msr) == k.vec ]]
    measure --json alone.vec --mean card1 >alone
    measure --json k.vec --mean card1 >shared
    jq -se '.[1].ranks == 3 and (.[1].sweeps / .[0].sweeps - 1 | fabs) <= 0.1' alone shared
    measures_are "$(<shared)" 1e-4 "$(jq '.measures[0].value' alone)"
    run -0 ranks 2 k.msr
    [[ $output == *"up to date"* ]]
}

@test "a chain with fewer pages than ranks gets its measures, bounds and distributions" {
    explore q "$EXAMPLES/queue.sm" -c K=3,arrival=1,service=2 -p 'S=? [n=3]' -p 'P=? [F<=1 n>0]'
    pack q
    ranks 4 -q q.msr --certify --time 100
    measure --json q.vec >report
    measures_are "$(<report)" 1e-6 0.0666666667 0.6321205588
    jq -e '.measures[0] | .lower <= 1 / 15 and 1 / 15 <= .upper' report
    report=$(measure --json q.vec --vector t=100 --mean n)
    measures_are "$report" 1e-6 0.7333333333
}

@test "questions and certified bounds agree with those of one rank, out of core" {
    explore_queues x 2 11
    pack x --cut n3
    asked=(-p 'R{"first"}=? [S]' -p 'P=? [F<=2 n2>5]' -p 'R{"second"}=? [F n2>1]')
    gsoc -q x.msr "${asked[@]}" -o alone.vec
    ranks 2 -q x.msr "${asked[@]}" --certify --storage complete
    measure --json alone.vec "${asked[@]}" | jq -e '.measures[].value' >alone
    mapfile -t expected <alone
    measure --json x.vec "${asked[@]}" >report
    measures_are "$(<report)" 3e-6 "${expected[@]}"
    jq -e 'all(.measures[]; has("lower") and .lower <= .value and .upper - .lower < 1e-5 * .value)' report
}

@test "a job that is stopped or killed on one rank resumes on another number of ranks" {
    explore_queues x
    pack x --cut n3
    options=(x.msr --method gs --direction backward --storage vector)
    second_rank_has "FAULT_NO_URING=1,FAULT=writev 20 compute:15" "${options[@]}"
    failed_with 3 "stopped by a signal"
    second_rank_has "FAULT_NO_URING=1,FAULT=writev 20 compute:9" "${options[@]}"
    [[ $status != [03] && $status != 124 && $stderr == *"resuming from"* ]]
    wait_until nothing_runs
    run -0 ranks 2 x.msr
    [[ $output == *"resuming from x.vec.part"* ]]
    queues_are_solved x.vec
}

@test "answers and generations pass between ranks and a single process" {
    explore_queues x
    pack x --cut n3
    asked=(-p 'P=? [F<=1 n2>0]' -p 'R{"first"}=? [I=300]')
    "${SHIM[@]}" FAULT_TICK=0.01 FAULT_COUNT=count gsoc -q x.msr "${asked[@]}" -o alone.vec
    faulty FAULT_TICK=0.01 FAULT="clock $(($(<count) / 4)) compute:15" gsoc x.msr "${asked[@]}"
    cp -r x.vec.steps first.steps
    run -3 timeout 60 mpirun -n 2 "${SHIM[@]}" FAULT_TICK=0.01 gsoc-mpi x.msr "${asked[@]}" --max-sweeps 200 </dev/null
    [[ $output == *"resuming with 1 answer"*"resuming a uniformisation"* ]]
    run -1 diff -rq x.vec.steps first.steps
    run -0 gsoc x.msr "${asked[@]}"
    [[ $output == *"resuming a uniformisation"* ]]
    report=$(measure --json x.vec "${asked[@]}")
    measures_are "$report" 1e-8 0.63212055882855767 \
        "$(measure --json alone.vec "${asked[@]}" | jq '.measures[1].value')"
}

@test "a failure on one rank, or on all, ends the job with one message" {
    explore_queues x
    pack x --cut n3
    second_rank_has "FAULT_NO_URING=1,FAULT=writev 5 ENOSPC" x.msr --method gs --storage vector
    failed_with 4 "cannot write x.vec.part*(on rank 1)"
    run --separate-stderr ranks 3 missing.msr
    failed_with 1 "cannot open missing.msr"
    run --separate-stderr ranks 2 x.msr --on-the-fly
    failed_with 2 "runs on one rank"
    wait_until nothing_runs
}

@test "slabs of unlike sizes are dealt so that two ranks gain, and the iterates stay sequential" {
    need_models
    explore fms "$MODELS/fms/fms.sm" -c n=6
    pack fms --ranks 2
    for direction in forward backward; do
        run -3 ranks 2 fms.msr --method gs --direction $direction --stop change --max-sweeps 3
        "$UNIT/plain_sweeps" fms.msr $direction 3 fms.vec.part
        rm fms.vec.part
    done
    explore fms "$MODELS/fms/fms.sm" -c n=10
    pack fms --ranks 2
    msrdump --json fms.msr | jq -e '.division.predicted_speedup >= 1.5'
}

@test "partition --ranks and msrdump show the division" {
    explore_kanban k 4
    run -0 partition k.space --ranks 2
    [[ $output == *"2 ranks: the busiest"*"predicted speed-up"* ]]
    msrpack -q k.plan
    for file in k.plan k.msr; do
        msrdump --json $file | jq -e '.division | .ranks == 2 and .balance >= 1 and .balance < 1.2 and .traffic_bytes > 0
                                       and .critical_path <= 1 and .predicted_speedup <= 2'
    done
    msrdump --json k.msr --ranks 32 | jq -e '.division.ranks == 32'
}
