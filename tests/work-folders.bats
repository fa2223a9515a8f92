#!/usr/bin/env bats
# steady -w: which files are fresh, and runs that share a folder.
# shellcheck disable=SC2154,SC2016
load helper
unset STEADY_REDUCE
load solver
load driver

# M/M/1/3 at load 1/2: pi(n) = 2^-n 8/15.
QUEUE=(-c 'K=3,arrival=1,service=2' -p 'S=? [n=K]')
FULL=0.0666666666666667
BASE=work/queue.K3.arrival1.service2

setup() {
    cp "$EXAMPLES/queue.sm" .
    # This chain is in state 1 for a quarter of the time, and leaves it 3/4 times in a unit of time.
    printf '2 2\n0 1 1\n1 0 3\n' >two.tra
}

# answers EXPECTED ARGUMENT...: steady gives this one value, in the folder "work".
answers() {
    report=$(steady -q --json -w work "${@:2}")
    measures_are "$report" 1e-6 "$1"
}

# flip_unseen FILE OFFSET: as a failing disk would, leaving the file's time alone.
flip_unseen() {
    touch -r "$1" time
    flip_bit "$1" "$2"
    touch -r time "$1"
}

@test "-w repeats no stage for a new reward or budget, and all for a new rate" {
    files() { stat -c '%i %y' work/*.{space,plan,msr,vec}; }
    steady -q queue.sm "${QUEUE[@]}" -w work
    before=$(files)
    echo 'rewards "twice" true : 2 * n; endrewards // new' >>queue.sm
    report=$(steady -q --json queue.sm -c K=3,arrival=1,service=2 -p 'R{"twice"}=? [S]' -w work -m 100M)
    measures_are "$report" 1e-6 1.46666666666667
    [[ $(files) == "$before" ]]

    sed -i 's/-> arrival/-> 2 * arrival/' queue.sm
    report=$(steady -q --json queue.sm "${QUEUE[@]}" -w work)
    measures_are "$report" 1e-6 0.25
}

@test "-w makes a missing or damaged file again, and one whose options have changed" {
    steady -q queue.sm "${QUEUE[@]}" -w work
    truncate -s 100 work/*.msr
    rm work/*.space
    report=$(steady -q --json queue.sm "${QUEUE[@]}" -w work)
    measures_are "$report" 1e-6 "$FULL"
    steady -q queue.sm "${QUEUE[@]}" -w work --flat
    msrdump --json work/*.msr | jq -e .flat
}

@test "-w imports a bare matrix again only when one of its files has changed" {
    printf '2 2\n0 1 1\n1 0 3\n' >two.tra
    printf '2 1\n1 4\n' >two.srew
    report=$(steady -q --json two.tra -p 'R=? [S]' -w work)
    measures_are "$report" 1e-6 1
    run -0 steady two.tra -p 'R=? [S]' -w work
    [[ $output == *'two.model is up to date'* ]]
    printf '2 1\n1 8\n' >two.srew
    report=$(steady -q --json two.tra -p 'R=? [S]' -w work)
    measures_are "$report" 1e-6 2
}

@test "-w notices a companion of any name that changes, appears or vanishes" {
    printf '2 1\n1 0 4\n' >two.trans.rew
    answers 3 two.tra -p 'R=? [S]'
    touch -r two.trans.rew time
    printf '2 1\n1 0 8\n' >two.trans.rew
    touch -r time two.trans.rew
    answers 6 two.tra -p 'R=? [S]'
    printf '2 1\n1 4\n' >two.state.rew
    answers 7 two.tra -p 'R=? [S]'
    rm two.trans.rew
    answers 1 two.tra -p 'R=? [S]'
}

@test "-w notices an edit made during the import, and a new property file" {
    printf '2 1\n1 4\n' >two.srew
    echo 'R=? [S]' >asked.csl
    replace_tool gen '"$tool" "$@" && sleep 0.02 && printf "2 1\n1 8\n" >two.srew'
    bin/steady -q two.tra asked.csl -w work
    answers 2 two.tra asked.csl
    echo 'S=? [x=0]' >asked.csl
    answers 0.75 two.tra asked.csl
}

@test "-w keeps a matrix of any name, and never takes one from standard input for the last" {
    cp two.tra rates.txt
    answers 0.25 rates.txt --language tra --mean x
    run -0 steady rates.txt --language tra --mean x -w work
    [[ $output == *'rates.model is up to date'* ]]
    echo 'S=? [x=1]' >asked.csl
    answers 0.25 - asked.csl --language tra <two.tra
    answers 0.5 - asked.csl --language tra <<<$'2 2\n0 1 3\n1 0 3'
}

@test "freshness does not depend on the time zone, in our stamps or in those with local times" {
    files() { stat -c '%i %y' work/two.{model,space,plan,msr,vec}; }
    TZ=EAST-5:30 answers 0.25 two.tra --mean x --flat --scratch scratch
    before=$(files)
    TZ=WEST+8 answers 0.25 two.tra --mean x --flat
    [[ $(files) == "$before" ]]
    for zone in EAST-5:45 WEST+3:30; do
        for kind in space plan msr; do
            sed -i "\$s/.*/$(TZ=$zone stat -c '%s %y' "work/two.$kind")/" "work/.two.$kind.stamp"
        done
        answers 0.25 two.tra --mean x --flat
        [[ $(files) == "$before" ]]
    done
}

@test "a file with a bit flipped is made again, though its size and time are the same" {
    answers 0.25 two.tra --mean x
    for file in work/two.{model,space,plan,msr,vec}; do
        size=$(stat -c %s "$file")
        offsets=(20 70 $((size - 9)))
        [[ $file != *.vec ]] || offsets=(20 4130 $((size - 9))) # its one page starts at 4096
        for offset in "${offsets[@]}"; do
            flip_unseen "$file" "$offset"
            run ! msrdump --verify "$file"
            answers 0.25 two.tra --mean x
            msrdump -q --verify "$file"
        done
    done
}

@test "a large file is checked, and made again, once a tool has found it damaged" {
    answers "$FULL" queue.sm "${QUEUE[@]}"
    truncate -s 17M "$BASE.space"
    sed -i "\$s/.*/$(stat -c '%s %y' "$BASE.space")/" work/.*.space.stamp
    run -0 steady queue.sm "${QUEUE[@]}" -w work
    [[ $output == *'.space is up to date'* && $output != *damage* ]]
    flip_unseen "$BASE.space" 150
    run -0 --separate-stderr steady -q --json queue.sm "${QUEUE[@]}" -w work
    [[ $stderr == *"$BASE.space is damaged, and will be made again"* ]]
    measures_are "$output" 1e-6 "$FULL"
}

@test "a full disk under a stamp gets a clear error, and the same command goes on" {
    faulty FAULT='write 1 ENOSPC .stamp' steady -q queue.sm "${QUEUE[@]}" -w work
    failed_with 4 'steady: error: cannot write work/.*.space.stamp: No space left on device; free some space'
    answers "$FULL" queue.sm "${QUEUE[@]}"
}

@test "a long name ends in its MD5 sum, as it always has" {
    for digits in 100 101 109 150; do
        arrival=$(printf '1.%0*d' "$digits" 0)
        answers "$FULL" queue.sm -c "K=3,arrival=$arrival,service=2" -p 'S=? [n=K]'
        name=queue.K3.arrival$arrival.service2
        [[ -f work/${name:0:40}.$(md5sum <<<"$name" | cut -c1-16).vec ]]
    done
}

# start_held ARGUMENT...: a run that stops before it measures, until there is a file "go". Sets `held`.
start_held() {
    rm -f go reached
    replace_tool measure 'touch reached; for i in {1..1000}; do [[ -e go ]] || sleep 0.02; done; exec "$tool" "$@"'
    "${UNDER[@]}" bin/steady -q --json -w work "$@" >first 3>&- &
    held=$!
    wait_until test -e reached
}

# start_waiting ARGUMENT...: a run that says that it waits. Sets `waiting`.
start_waiting() {
    rm -f messages
    "${UNDER[@]}" steady --json -w work "$@" >second 2>messages 3>&- &
    waiting=$!
    wait_until grep -qs 'waiting for' messages
}

# both_answer FIRST SECOND
both_answer() {
    touch go
    wait "$held"
    wait "$waiting"
    measures_are "$(<first)" 1e-6 "$1"
    measures_are "$(<second)" 1e-6 "$2"
    [[ -z $(find work -name '*.lock' -o -name '*.owner*') ]]
}

each_gets_its_own_answer() {
    mkdir other
    sed 's/-> arrival/-> 2 * arrival/' queue.sm >other/queue.sm
    start_held queue.sm "${QUEUE[@]}"
    # Another point does not wait.
    "${UNDER[@]}" steady -q queue.sm -c K=2,arrival=1,service=2 --mean n -w work
    start_waiting other/queue.sm "${QUEUE[@]}"
    both_answer "$FULL" 0.25

    echo 'S=? [n=K]' >full.csl
    echo 'S=? [n=0]' >empty.csl
    start_held queue.sm full.csl "${QUEUE[@]:0:2}"
    start_waiting queue.sm empty.csl "${QUEUE[@]:0:2}"
    both_answer "$FULL" 0.533333333333333
}

@test "runs that would share files take turns, and each gets its own answer" {
    UNDER=(env)
    each_gets_its_own_answer
}

@test "they also take turns where the file system has no flock" {
    UNDER=("${SHIM[@]}" FAULT_NO_FLOCK=1)
    each_gets_its_own_answer
}

@test "without flock, a dead run's claim is removed, and one from another host is waited for by name" {
    UNDER=("${SHIM[@]}" FAULT_NO_FLOCK=1)
    claim=work/.${BASE#*/}.owner
    mkdir work
    ln -s "$(sh -c 'echo $$')@$(uname -n)" "$claim"
    report=$("${UNDER[@]}" steady -q --json queue.sm "${QUEUE[@]}" -w work)
    measures_are "$report" 1e-6 "$FULL"

    ln -s 1@elsewhere "$claim"
    start_waiting -q queue.sm "${QUEUE[@]}"
    grep -F "if it has ended, remove $claim" messages
    rm "$claim"
    wait "$waiting"
    measures_are "$(<second)" 1e-6 "$FULL"
}

@test "a waiting run can be stopped, and the stage of a killed one keeps others waiting" {
    UNDER=(env)
    start_held queue.sm "${QUEUE[@]}"
    kill -s KILL "$held"
    start_waiting queue.sm "${QUEUE[@]}"
    kill -s TERM "$waiting"
    status=0
    wait "$waiting" || status=$?
    touch go
    ((status == 143))
    answers "$FULL" queue.sm "${QUEUE[@]}"
}

@test "a run whose output nobody reads yet keeps no other waiting" {
    long=(steady -q queue.sm -c 'K=4000,arrival=1,service=1' --distribution n --csv -w work)
    exec {unread}< <("${long[@]}" 3>&-)
    read -r -N 1 -u "$unread"
    timeout 20 "${long[@]}" >table
    (($(wc -l <&"$unread") == 4002 && $(wc -l <table) == 4002))
}
