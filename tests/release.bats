#!/usr/bin/env bats
# The files and the interface of the first release keep working. data/release/record says how they were recorded.
# shellcheck disable=SC2154
load helper
unset STEADY_REDUCE
load interface

RELEASE=$DATA/release

# The measures of each case's model, as jq expressions.
declare -gA MEASURES=(
    # M/M/1/4 at load 1/2 holds 26/31 jobs on average, and at load 1/3 it is empty 81/121 of the time.
    [shared]='26/31, 81/121'
    [flat]='26/31, 81/121'
    [hashed]='26/31, 81/121'
    [on-the-fly]='26/31, 81/121'
    # The rest are derived in the models, and in the suites that use them.
    [explicit]='4/7, 6/7, 12/7, 6/7'
    [table]='1000/7001'
    [bare]='3/7, 1/7, 43/7'
    [timed]='1 - (-2 | exp), (2 - (1 - (-8 | exp)) / 4) / 4, 1/4'
    [certified]='1/15, 14/15'
    [classes]='1/18, 1/6'
    [marks]='42 * 42 / 3, 21'
    [dtmc]='1/5, 16, 1/4'
    [net]='16/23'
    [jani]='4/7, 12/7'
    [passage]='1 - 5 * (-2 | exp), 1 - 13 * (-4 | exp), 4 * (-2 | exp), 16 * (-4 | exp), 1, 1.5,
               (1 + 2 * (-3 | exp) * (3 | sqrt | cos)) / 3'
)

setup() {
    tar --warning=no-timestamp -xf "$RELEASE/files.tar.gz"
}

# reports EXPECTED COMMAND...: the command's measures are within 1e-6 of these jq expressions.
reports() {
    "${@:2}" -q --json | jq -e "[.measures[].value] as \$got | [$1] as \$wanted | (\$got | length) == (\$wanted | length)
        and all([\$got, \$wanted] | transpose[]; (.[0] - .[1] | fabs) <= 1e-6 * .[1])"
}

# goes_on_from KIND TOOL...: in each case that has such a file, the tools make the later ones from it.
goes_on_from() {
    local name tool file
    for name in "${!MEASURES[@]}"; do
        echo "$name"
        file=$name/x.$1
        [[ $file != on-the-fly/x.msr ]] || continue
        rm "$name/x.vec"
        for tool in "${@:2}"; do
            file=$("$tool" -q "$file")
        done
        reports "${MEASURES[$name]}" measure "$file"
    done
}

@test "every file of the release opens whole" {
    files=(*/x.{model,space,plan,msr,vec,vec.part} steady/*/*)
    for file in "${files[@]}"; do
        msrdump --verify --json "$file"
    done >summaries
    jq -se "length == ${#files[@]}" summaries
    jq -e '.verified and all(.made_from[]; .status == "same")' summaries
    jq -se 'INDEX(.file) | .["flat/x.msr"].flat and (.["shared/x.msr"].flat | not) and .["table/x.space"].form == "table"' summaries
}

@test "measure finds the closed forms in the release's results, and changes no file" {
    for name in "${!MEASURES[@]}"; do
        echo "$name"
        reports "${MEASURES[$name]}" measure "$name/x.vec"
    done
    reports '(1 - (-2 | exp)) / 4' measure timed/x.vec --vector t=0.5 --mean 'down ? 1 : 0'
    reports '11/15, 14/15' measure certified/x.vec -p 'R{"jobs"}=? [S]' --throughput arrive
    measure certified/x.vec --json | jq -e '.measures[0] | .lower > 0.0666 and .lower <= 1/15 and 1/15 <= .upper and .upper < 0.0667'
    measure hashed/x.vec --json | jq -e '.omission_probability > 0'
    mkdir fresh
    tar --warning=no-timestamp -xf "$RELEASE/files.tar.gz" -C fresh
    for folder in fresh/*; do
        diff -r "$folder" "${folder#fresh/}"
    done
}

@test "reach goes on from the release's models" {
    goes_on_from model reach partition msrpack gsoc
}

@test "partition goes on from the release's spaces" {
    goes_on_from space partition msrpack gsoc
}

@test "msrpack goes on from the release's plans, and so does a solve on the fly" {
    gsoc -q --on-the-fly shared/x.plan -o fly.vec
    reports "${MEASURES[shared]}" measure fly.vec
    goes_on_from plan msrpack gsoc
}

@test "gsoc solves the release's matrices" {
    goes_on_from msr gsoc
}

@test "gsoc takes up the release's results: as they are, for a smaller error, for a new question and as a start" {
    for name in "${!MEASURES[@]}"; do
        echo "$name"
        if [[ $name == on-the-fly ]]; then gsoc -q --on-the-fly "$name/x.plan"; else gsoc -q "$name/x.msr"; fi
        reports "${MEASURES[$name]}" measure "$name/x.vec"
    done
    setup
    gsoc -q shared/x.msr --start flat/x.vec -o started.vec
    reports "${MEASURES[shared]}" measure started.vec
    gsoc -q flat/x.msr -e 1e-10 | measure --json | jq -e '(.measures[0].value * 31 / 26 - 1 | fabs) <= 1e-10'
    gsoc -q timed/x.msr -p 'P=? [F<=1 down]'
    reports '1 - (-1 | exp)' measure timed/x.vec -p 'P=? [F<=1 down]'
}

@test "a result of the release is doubted until gsoc has checked it" {
    run -0 --separate-stderr measure timed/x.vec
    [[ $stderr == *"from an earlier version"* ]]
    run -0 gsoc timed/x.msr
    [[ $output != *"up to date"* ]]
    run -0 --separate-stderr measure timed/x.vec
    [[ $stderr != *"earlier version"* ]]
    run -0 gsoc timed/x.msr
    [[ $output == *"up to date"* ]]
}

@test "the release's unfinished solves resume: stopped, killed, and stopped in the second start" {
    for name in stopped killed second-start; do
        reports 1 measure "$name/x.vec.part" --unconverged -p 'S=? [n1>=0]'
        run -0 gsoc "$name/x.msr" --method gs
        [[ $output == *"resuming from $name/x.vec.part"* && ! -e $name/x.vec.part ]]
        reports "${MEASURES[shared]}" measure "$name/x.vec"
    done
}

@test "a false solution that the release was stopped in checking is not accepted" {
    cp -r false-solution plain
    gsoc -q false-solution/x.msr
    reports 3/4 measure false-solution/x.vec
    run gsoc plain/x.msr --method gs
    [[ $output == *resuming* ]]
    ((status == 3)) || reports 3/4 measure plain/x.vec
}

@test "a uniformisation that the release left half way is finished" {
    # Its checkpoint serves only the version that wrote it, so another may start again. Each of the 12 units is down at
    # time t with probability (1 - exp(-2t)) / 2.
    gsoc -q uniformisation/x.msr
    reports '6 * (1 - (-4 | exp))' measure uniformisation/x.vec
    [[ ! -e uniformisation/x.vec.steps ]]
}

@test "steady goes on in the work folders that the release left" {
    cd steady
    # The stamps hold local times, of another zone than this.
    export TZ=EAST-9
    before=$(stat -c '%i %y' ./*/*.{space,plan,msr})
    reports 1/15 steady queue.sm -c K=3,arrival=1,service=2 -p 'S=? [n=K]' -w finished
    run -0 --separate-stderr steady queue.sm -c K=9,arrival=1,service=2 -p 'S=? [n=K]' --method gs -w unfinished --json
    [[ $stderr == *"resuming from unfinished/"*.vec.part* ]]
    measures_are "$output" 1e-6 "$(jq -n 1/1023)"
    [[ $(stat -c '%i %y' ./*/*.{space,plan,msr}) == "$before" ]]
    reports 1/1023 measure unfinished/queue.K9.arrival1.service2.vec -p 'S=? [n=K]'
}

# still_has PART: prints each recorded fact that no longer holds, and fails if there is one.
still_has() {
    "list_$1" >now
    [[ -s $RELEASE/$1.txt ]]
    run -1 grep -vxFf now "$RELEASE/$1.txt"
}

@test "every option of the release is still there, with its letter and its choices" {
    still_has options
    if command -v gsoc-mpi; then
        gsoc --list-options >alone
        # The MPI library leaks.
        LSAN_OPTIONS=detect_leaks=0 gsoc-mpi --list-options | diff alone -
    fi
}

@test "exit codes are those of the release" {
    still_has exit_codes
}

@test "every JSON key of the release is still there" {
    still_has json_keys
}

@test "CSV columns are those of the release" {
    still_has csv_columns
}

@test "states are in the order of the release" {
    still_has states
}
