#!/usr/bin/env bats
# Every kernel, storage mode and number of threads makes the iterates of plain Gauss-Seidel.
load helper
load solver

# sweep_all MSR OPTIONS...: in each direction, three sweeps with each of the quoted sets of options match plain_sweeps.
sweep_all() {
    local direction options count status
    for direction in forward backward; do
        rm -f ./*.part
        count=0
        for options in "${@:2}"; do
            status=0
            # shellcheck disable=SC2086
            gsoc -q "$1" --method gs --direction $direction --stop change --max-sweeps 3 $options \
                -o "$direction$((++count)).vec" 2>stderr || status=$?
            ((status == 3)) || { cat stderr && false; }
        done
        "$UNIT/plain_sweeps" "$1" $direction 3 ./*.part
    done
}

# check_kernel NAME: on leaves of many shapes: with long runs, with none, of one state, and shorter than a register.
check_kernel() {
    explore_kanban kanban 2
    "$EXAMPLES/polling" 9 >polling.sm
    explore polling polling.sm
    explore_queues queues 2 10
    pack queues
    run gsoc queues.msr --kernel "$1" --max-sweeps 1
    [[ $output != *"this processor lacks"* ]] || skip "this processor lacks $1"
    sweep_all queues.msr "--kernel $1"
    for cut in card1 card3 card4 done4; do
        pack kanban --cut $cut
        sweep_all kanban.msr "--kernel $1"
    done
    pack polling
    sweep_all polling.msr "--kernel $1"
    msrpack -q --flat kanban.plan
    sweep_all kanban.msr "--kernel $1"
    # Queues that end within a chunk, and are scanned. A jump of two knots one chunk.
    cat >scanned.sm <<'END'
ctmc module m a : [0..4]; b : [0..2]; c : [0..76];
  [] a<4 -> 1 : (a'=a+1); [] a>0 -> 1.5 : (a'=a-1); [] true -> 0.7 : (b'=mod(b+1, 3));
  [] c<76 -> 2 + a : (c'=c+1); [] c>0 -> 1 + c / 9 : (c'=c-1); [] c>20 -> 0.1 : (c'=c-19); [] c=43 -> 3 : (c'=41);
endmodule
END
    explore scanned scanned.sm
    for cut in b c; do
        pack scanned --cut $cut
        sweep_all scanned.msr "--kernel $1"
    done
    # Each block has rates of its own, and some of them coincide in some blocks.
    cat >family.sm <<'END'
ctmc module m a : [0..11]; b : [0..11]; c : [0..6]; d : [0..8];
  [] a<11 -> 1 : (a'=a+1); [] a>0 -> 2 : (a'=a-1); [] b<11 -> 1 : (b'=b+1); [] b>0 -> 1.5 : (b'=b-1);
  [] c<6 -> min(a + 1, c + 2) : (c'=c+1); [] c>0 -> 3 : (c'=c-1);
  [] true -> 1 + b / (1 + d) : (d'=mod(d+2, 9)); [] d>3 -> 0.5 + a : (d'=d-4);
endmodule
END
    explore family family.sm
    pack family --cut c
    sweep_all family.msr "--kernel $1"
}

@test "the portable kernel sweeps as the textbook does" {
    check_kernel portable
}

@test "so does the AVX2 kernel" {
    check_kernel avx2
}

@test "so does the AVX-512 kernel" {
    check_kernel avx512
}

@test "all storage modes on one to four threads give the same iterates, shared and flat" {
    explore_kanban kanban 3
    pack kanban --cut card3 --panels 7
    msrpack -q --flat kanban.plan -o flat.msr
    modes=()
    for storage in in-core matrix vector complete; do
        modes+=("--storage $storage -j 1" "--storage $storage -j $((2 + ${#modes[@]} / 2 % 3))")
    done
    sweep_all kanban.msr "${modes[@]}"
    sweep_all flat.msr "${modes[@]}"
}

@test "so does a cache that holds a small part of the vector" {
    need_plain_build
    "$EXAMPLES/polling" 15 >polling.sm
    explore polling polling.sm
    pack polling -m 12M --storage complete
    sweep_all polling.msr "-j 1" "-j 3"
    msrdump --json backward1.vec.part | jq -e '.bytes_read > 2 * 8 * 737280 and .bytes_written >= 3 * 8 * 737280'
}

@test "a rate for every entry, and a row of thousands, are swept alike" {
    awk 'BEGIN {
        srand(1); n = 3000; print n, 3 * (n - 1)
        for (i = 1; i < n; i++) print 0, i, rand() + 0.1
        for (i = 1; i < n; i++) { print i, 0, rand() + 0.1; print i, i % (n - 1) + 1, rand() + 0.1 }
    }' >star.tra
    explore star star.tra
    pack star
    sweep_all star.msr "--kernel portable" "--storage complete -j 2" ""
}
