#!/usr/bin/env bats
# steady: options, kept and private files, exit codes, signals and resuming.
# shellcheck disable=SC2154,SC2016
load helper
unset STEADY_REDUCE
load driver

# M/M/1/3 at load 1/2: pi(n) = 2^-n 8/15.
QUEUE=(-c 'K=3,arrival=1,service=2' -p 'S=? [n=K]')
FULL=0.0666666666666667
# Plain Gauss-Seidel needs hours for this one.
SLOW=("$EXAMPLES/loop.sm" -c jobs=700 -p 'R{"first"}=? [S]' --method gs -e 1e-12)

setup() {
    cp "$EXAMPLES/queue.sm" .
    mkdir scratch
}

scratch_is_empty() {
    [[ -z $(ls -A scratch) ]]
}

has_part_file() {
    compgen -G 'scratch/*/*.vec.part' >/dev/null
}

@test "steady prints the measures, and with -q nothing else, and leaves nothing behind" {
    run -0 --separate-stderr steady queue.sm "${QUEUE[@]}" --scratch scratch -q --json
    measures_are "$output" 1e-6 "$FULL"
    [[ -z $stderr ]]
    scratch_is_empty
}

@test "options reach their tools, however they are spelled" {
    steady --json -qj1 -e1e-9 --method=jor --omega 0.9 --storage complete --engine explicit --flat -m 200M \
        --log sweeps.csv -w work "${QUEUE[@]}" -- queue.sm >report
    jq -e '.method == "jor" and .storage == "complete" and .threads == 1 and .epsilon == 1e-9' report
    msrdump --json work/queue.K3.arrival1.service2.msr | jq -e .flat
    [[ -s sweeps.csv ]]
}

@test "the plan is for the budget of -m, or else that of STEADY_MEMORY" {
    STEADY_MEMORY=77M steady -q queue.sm "${QUEUE[@]}" -w first
    STEADY_MEMORY=77M steady -q queue.sm "${QUEUE[@]}" -w second -m 88M
    steady -q queue.sm "${QUEUE[@]}" -w third -m 99M
    for work in first second third; do
        msrdump --json "$work"/*.plan
    done | jq -se 'map(.budget_bytes / 1048576) == [77, 88, 99]'
}

@test "bad usage exits 2 before any work" {
    for words in --metod=gs --method=guess '-e nothing' -m --quiet=yes '--json --csv' '-o x' '-c K' '-c K=4'; do
        read -ra options <<<"$words"
        run -2 steady queue.sm "${QUEUE[@]}" -w work "${options[@]}"
        [[ $output == 'steady: error: '* && ! -e work ]]
    done
    run -2 steady queue.sm --metod gs
    [[ $output == *"did you mean '--method'"* ]]
    run -2 steady
}

@test "a failed stage gives its own exit code and its one message" {
    sed -i 's/-> arrival/-> arival/' queue.sm
    run -1 steady queue.sm "${QUEUE[@]}" --scratch scratch
    [[ ${lines[0]} == 'queue.sm:'*arival* && ${#lines[@]} -eq 3 ]]
    scratch_is_empty
}

@test "odd file names are only names" {
    # shellcheck disable=SC2016
    for name in '-x y' '$(touch gotcha)*' $'it\'s "é"\n2'; do
        cp queue.sm "./$name.sm"
        report=$(steady -q --json "${QUEUE[@]}" -w "$name" -- "$name.sm")
        measures_are "$report" 1e-6 "$FULL"
        jq -e --arg name "$name.sm" '.model == $name' <<<"$report"
    done
    [[ ! -e gotcha ]]
}

@test "steady finds its tools through a link, whatever the PATH" {
    ln -s "$BUILD/bin/steady" link
    report=$(PATH=/usr/bin:/bin ./link queue.sm "${QUEUE[@]}" -q --json)
    measures_are "$report" 1e-6 "$FULL"
}

@test "--dry-run tells the cost and builds no matrix" {
    run -0 steady "$EXAMPLES/line.sm" -c K=60,arrival=1 -m 64M --dry-run -q -w work
    [[ $output == *partition*vector* ]]
    run ! compgen -G 'work/*.msr'
}

@test "--on-the-fly builds no matrix, and --certify brackets the exact value" {
    report=$(steady -q --json queue.sm "${QUEUE[@]}" --on-the-fly -w work)
    measures_are "$report" 1e-6 "$FULL"
    run ! compgen -G 'work/*.msr'
    steady -q --json queue.sm "${QUEUE[@]}" --certify | jq -e '.measures[0] | .lower <= 1 / 15 and 1 / 15 <= .upper'
}

@test "an unconverged solve exits 3, and the command that it prints finishes it" {
    cp queue.sm "it's here.sm"
    run -3 --separate-stderr steady "it's here.sm" -c K=30,arrival=1,service=1 -p 'S=? [n=K]' --method power \
        --max-sweeps 0002 --scratch scratch --json -q
    jq -e '.converged == false' <<<"$output"
    has_part_file
    report=$(eval "${stderr_lines[-1]}")
    measures_are "$report" 1e-5 0.032258064516129
}

@test "a signal stops the solver too, and keeps its work" {
    for signal in INT TERM HUP; do
        rm -rf scratch/* messages
        env --default-signal steady "${SLOW[@]}" -v --scratch scratch 2>messages 3>&- &
        wait_until grep -qs '^gsoc: sweeping' messages
        kill -s "$signal" $!
        status=0
        wait $! || status=$?
        ((status != 0))
        grep -q -- '-w scratch/steady' messages
        flock -n scratch/*/*.vec.part true
    done
}

@test "--ranks says what to install where there is no MPI" {
    STEADY_MPIRUN=no-such-mpirun run -2 steady queue.sm "${QUEUE[@]}" --ranks 2
    [[ $output == *'install openmpi-bin'* ]]
}

@test "--ranks solves on that many ranks" {
    need_program gsoc-mpi
    export LSAN_OPTIONS=detect_leaks=0 # the MPI library leaks
    report=$(OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 steady -q --json queue.sm "${QUEUE[@]}" --ranks 3)
    measures_are "$report" 1e-6 "$FULL"
    jq -e '.ranks == 3' <<<"$report"
}

@test "a mean of exactly 0 earns no warning, and no advice names a file that steady removes" {
    local even=(queue.sm -c 'K=2,arrival=1,service=1')
    run -0 --separate-stderr steady "${even[@]}" --mean n-1
    [[ $stderr == *"cannot be told from 0"* && $stderr != *warning* ]]
    run -0 --separate-stderr steady "${even[@]}" --mean n-1+1e-12 -q
    [[ $stderr == *"misses the relative error"*"Try -e"* && $stderr != *.msr* ]]
    run -0 --separate-stderr steady "${even[@]}" --mean n-1+1e-12 -q -w kept
    [[ $stderr == *"gsoc kept/"*.msr* ]]
}

@test "a signal to steady alone ends it by that signal, and a stage that is killed is named" {
    replace_tool reach 'touch reached; exec sleep 20'
    env --default-signal bin/steady -q queue.sm "${QUEUE[@]}" --scratch scratch 3>&- &
    wait_until test -e reached
    kill -s TERM $!
    status=0
    wait $! || status=$?
    ((status == 143))
    scratch_is_empty

    replace_tool reach 'kill -s KILL $$'
    run -137 bin/steady -q queue.sm "${QUEUE[@]}" --scratch scratch
    [[ $output == 'steady: error: reach was ended by SIGKILL' ]]
    scratch_is_empty
}

@test "output that cannot be written is an error, and a reader that has gone leaves no files" {
    for work in --scratch=scratch --work=work; do
        for K in 3 1:3; do
            asked=(steady -q queue.sm -c "K=$K,arrival=1,service=2" --mean n "$work")
            run -4 bash -c '"$@" >/dev/full' - "${asked[@]}"
            [[ $output == *'cannot write standard output'* ]]
            run -4 bash -c '"$@" >&-' - "${asked[@]}"
            run -141 env --default-signal bash -c 'exec > >(:); wait $!; exec "$@"' - "${asked[@]}"
            scratch_is_empty
        done
    done
}

@test "the command that resumes is one line, whatever the names" {
    cp queue.sm $'two\nlines.sm'
    run -3 --separate-stderr steady $'two\nlines.sm' -c K=30,arrival=1,service=1 -p $'S=?\t[n=K]' --method power \
        --max-sweeps 2 --scratch scratch --json -q
    before=$(stat -c '%i %y' scratch/*/*.{space,plan,msr})
    report=$(eval "${stderr_lines[-1]}")
    measures_are "$report" 1e-5 0.032258064516129
    [[ $(stat -c '%i %y' scratch/*/*.{space,plan,msr}) == "$before" ]]
}

@test "a phase that counts nothing still shows that it is at work" {
    # Each rate compares all the queues, so counting the transitions takes far longer than this.
    {
        echo 'ctmc module m a : [0..199]; b : [0..199]; c : [0..199]; d : [0..199];'
        for v in a b c d; do
            echo "[] $v<199 -> ($v<=a?1:0) + ($v<=b?1:0) + ($v<=c?1:0) + ($v<=d?1:0) : ($v'=$v+1); [] $v>0 -> 9 : ($v'=$v-1);"
        done
        echo endmodule
    } >m.sm
    gen -q m.sm
    reach m.model 2>said &
    STEADY_PATIENCE=8 wait_until grep -q '^reach: ' said
    kill $!
    [ ! -e m.space ]
}
