#!/usr/bin/env bats
# The order of variables and states inside, and the declared order that the user sees.
# shellcheck disable=SC2154 # run sets stderr
load helper

# Four independent loops of 6 jobs, whose variables are declared so that every event spans most of them.
setup_file() {
    {
        echo "ctmc module m"
        for i in 1 2 3 4; do echo "a$i : [0..6] init 6;"; done
        for i in 1 2 3 4; do echo "b$i : [0..6];"; done
        for i in 4 3 2; do echo "c$i : [0..6];"; done
        for i in 2 3 4; do
            echo "[] a$i>0 & b$i<6 -> 1 : (a$i'=a$i-1) & (b$i'=b$i+1); [] b$i>0 & c$i<6 -> $i : (b$i'=b$i-1) & (c$i'=c$i+1);"
            echo "[] c$i>0 & a$i<6 -> 1 : (c$i'=c$i-1) & (a$i'=a$i+1);"
        done
        echo "[] a1>0 & b1<6 -> 1 : (a1'=a1-1) & (b1'=b1+1); [] b1>0 & a1<6 -> 2 : (b1'=b1-1) & (a1'=a1+1);"
        echo 'endmodule rewards "r" true : b2; endrewards label "low" = b1 < 2;'
    } >"$BATS_FILE_TMPDIR/m.sm"
    cd "$BATS_FILE_TMPDIR" || return
    for order in auto declared; do
        steady m.sm -q -p 'S=? [b1=0]' --top 3 -e 1e-10 --order $order -w $order --json >$order.json || : # each test then fails
    done
}

@test "a bad order is replaced inside, and the answers stay" {
    cd "$BATS_FILE_TMPDIR"
    grep -q ORDR auto/m.model
    run ! grep -q ORDR declared/m.model
    jq -e '.states == 7 * 28 * 28 * 28 and (.measures[0].value - 64 / 127 | fabs) < 1e-9' auto.json
}

@test "states, entries and exported matrices follow the declared order" {
    for order in auto declared; do
        msrdump "$BATS_FILE_TMPDIR/$order/m.vec" --states 0: >$order.states
        msrdump "$BATS_FILE_TMPDIR/$order/m.vec" --to txt >$order.txt
        msrdump "$BATS_FILE_TMPDIR/$order/m.vec" --to tra -o $order.tra
    done
    [ "$(head -1 auto.states)" = "0 (a1=0, a2=0, a3=0, a4=0, b1=6, b2=0, b3=0, b4=0, c4=6, c3=6, c2=6)" ]
    for suffix in states tra sta lab srew; do cmp auto.$suffix declared.$suffix; done
    paste auto.txt declared.txt | awk '($1 - $2) ^ 2 > 1e-20 { exit 1 } END { exit NR != 153664 }'
}

@test "the most probable states and the first state of a filter have their declared numbers" {
    cp -r "$BATS_FILE_TMPDIR/auto" .
    best=$(jq -r '.measures[1].states[0] | "\(.index) \(.state)"' "$BATS_FILE_TMPDIR/auto.json")
    [ "$(msrdump "$BATS_FILE_TMPDIR/declared/m.space" --states "${best%% *}")" = "$best" ]
    run -0 --separate-stderr steady "$BATS_FILE_TMPDIR/m.sm" -w auto --json -p 'filter(first, c2 + b1 + P=? [X true], a1=0)' \
        -p 'filter(print, P=? [X true], a1 + a2 + a3 + a4 + b2 + b3 + b4 = 0)'
    jq -e '.measures[0].value == 13' <<<"$output"
    [[ $stderr == *" 0:(a1=0, a2=0, a3=0"* ]]
}

@test "a solution in one order is a start for the other" {
    for pair in "auto declared" "declared auto"; do
        run -0 --separate-stderr gsoc "$BATS_FILE_TMPDIR/${pair% *}/m.msr" -o "${pair% *}.vec" --json \
            --start "$BATS_FILE_TMPDIR/${pair#* }/m.vec" --method gs --stop change
        jq -e '.converged and .sweeps <= 3' <<<"$output"
    done
}

@test "a named method, or a solve that is there already, keeps the declared order" {
    run -3 steady "$BATS_FILE_TMPDIR/m.sm" -w named --method gs --max-sweeps 2 -p 'S=? [b1=0]'
    run ! grep -q ORDR named/m.model
    run -0 steady "$BATS_FILE_TMPDIR/m.sm" -w named -p 'S=? [b1=0]'
    [[ $output == *resuming* ]]
}

@test "a scattered bare matrix is renumbered inside, and keeps its numbers, labels and start outside" {
    # A ring with long strides, and a stay of 1 or 1/2.
    awk 'BEGIN { n = 120000; print "# Transitions (CTMC)"; print n, n
                 for (i = 0; i < n; i++) print i, (i + 47519) % n, 1 + i % 2 }' >m.tra
    printf '0="init" 1="mark"\n4: 1\n6: 0\n' >m.lab
    run -0 --separate-stderr steady m.tra -w work --json -p 'S=? ["mark"]' -p 'S=? [x=5]' -p 'T=? [F x=47525]'
    grep -q ORDR work/m.model
    measures_are "$output" 1e-6 "$(jq -n 1/90000)" "$(jq -n 1/180000)" 1
    msrdump work/m.vec --to tra -o out.tra
    diff <(tail -n +2 m.tra) <(tail -n +2 out.tra)
    msrdump work/m.vec --entries 4:5 --json | jq -e '.entries | .[0].state.x == 4 and (.[0].probability * 90000 - 1 | fabs) < 1e-6'
}
