#!/usr/bin/env bats
# Parameter sweeps, on the M/M/1/K queue. At load r it is full with probability r^K (1 - r) / (1 - r^(K+1)).
load helper

sweep() {
    steady -q "$EXAMPLES/queue.sm" -p '"full_up": S=? [n=K]' "$@"
}

# Each row of a table with the columns K, arrival and service must match the formula, or else have failed.
rows_are_right() {
    awk -F, '
        NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
        $NF != "failed" {
            r = $column["arrival"] / $column["service"]; K = $column["K"]
            exact = r == 1 ? 1 / (K + 1) : r ^ K * (1 - r) / (1 - r ^ (K + 1))
            if (($column["value"] / exact - 1) ^ 2 > 4e-12) { print "wrong: " $0; wrong = 1 }
        }
        END { exit wrong || NR < 2 }' "$1"
}

@test "ranges are inclusive, free of rounding noise, and crossed with the last one fastest" {
    sweep -c K=1:2 -c arrival=0.1:0.1:0.3,service=0.3 --csv >table
    [[ $(cut -d, -f1-3 table | xargs) == \
        'K,arrival,service 1,0.1,0.3 1,0.2,0.3 1,0.3,0.3 2,0.1,0.3 2,0.2,0.3 2,0.3,0.3' ]]
    [[ $(head -1 table) == *,measure,value,error,status ]]
    rows_are_right table
}

@test "a range may fall, or be written with exponents" {
    sweep -c K=3:-2:0,arrival=1e-9:1e-9:2e-9,service=1e-8 --json >objects
    jq -se 'map(.constants | [.K, .arrival]) == [[3, 1e-9], [3, 2e-9], [1, 1e-9], [1, 2e-9]]' objects
}

@test "a range that makes no sense is refused" {
    for range in 3:1 1:0:3 1:b 1:2:3:4 1: 1:1e9; do
        run -2 sweep -c "K=$range,arrival=1,service=2"
        [[ $output == *FIRST:STEP:LAST* ]]
    done
}

@test "a failed point gets its row, even the first, and the rest go on" {
    run -1 --separate-stderr sweep -c service=2,K=2,arrival=-1:2:3 --csv
    printf '%s\n' "$output" >table
    ((${#lines[@]} == 4))
    [[ ${lines[1]} == *-1,*,,,failed ]]
    rows_are_right table

    run -1 --separate-stderr sweep -c service=2,K=2,arrival=-1:2:1 --json
    jq -se 'map([.constants.arrival, .converged, (.measures | length)]) == [[-1, false, 0], [1, true, 1]]' <<<"$output"

    run -1 --separate-stderr sweep -c service=2,K=2,arrival=-2:-1 --csv
    [[ ${lines[0]} == service,K,arrival,measure,value,error,status && ${lines[2]} == 2,2,-1,,,,failed ]]
}

@test "an unconverged point is marked, and the sweep exits 3" {
    run -3 --separate-stderr sweep -c K=30:31,arrival=1,service=2 --method power --max-sweeps 2 --csv -w work
    [[ ${lines[1]} == *,unconverged && ${lines[2]} == *,unconverged ]]
}

@test "--points reads a table as a spreadsheet saves it" {
    printf '\xef\xbb\xbf"K", arrival\r\n\r\n2,\t0.5\r\n"5",3' >points.csv
    sweep --points points.csv -c service=1:2 --csv >table
    [[ $(tail -n +2 table | cut -d, -f1-3 | xargs) == '2,0.5,1 2,0.5,2 5,3,1 5,3,2' ]]
    rows_are_right table
}

@test "--points takes semicolons, tabs and a separator at the end, but no decimal comma" {
    for table in 'K;arrival\n2;0.5' 'K\tarrival\n2\t0.5' 'K,arrival,\n2,0.5,'; do
        printf '%b' "$table" >points.csv
        [[ $(sweep --points points.csv -c service=1 --csv) == *$'\n2,0.5,1,full_up,0.142857'* ]]
    done
    printf 'K;arrival\n2;0,5\n' >points.csv
    run -1 sweep --points points.csv -c service=1
}

@test "a time bound can be swept, though it leaves no vector to start from" {
    # With room for one job, the first arrival fills the queue: 1 - exp(-T).
    steady -q "$EXAMPLES/queue.sm" -c K=1,arrival=1,service=2,T=1:2 -p 'P=? [F<=T n=K]' --json >objects
    measures_are "$(jq -s '{measures: map(.measures[])}' objects)" 1e-6 0.632120558828558 0.864664716763387
}

@test "a bad table of points is refused with its line" {
    for rows in '1' '1,2,3' '1,' '1 0,2'; do
        printf 'K,arrival\n1,1\n%s\n' "$rows" >points.csv
        run -1 sweep --points points.csv -c service=1
        [[ $output == 'points.csv:3: error: '* ]]
    done
    run -1 sweep --points absent.csv
}

@test "with -w a sweep solves only the new points, and measure gives the same table" {
    sweep -c K=1:2,arrival=1,service=2 -w work
    before=$(stat -c '%i %y' work/*.K[12].*.vec)
    sweep -c K=1:3,arrival=1,service=2 -w work --csv >table
    [[ $(stat -c '%i %y' work/*.K[12].*.vec) == "$before" ]]
    measure -q --csv -p '"full_up": S=? [n=K]' work/*.vec | diff - table
}

@test "a point starts from the one before where only a rate changes" {
    line=(steady -q "$EXAMPLES/line.sm" --method gs --json -p 'R{"made"}=? [S]')
    cold=$("${line[@]}" -c K=5,arrival=0.8001)
    warm=$("${line[@]}" -c K=5,arrival=0.8:0.0001:0.8001 | tail -1)
    (($(jq .sweeps <<<"$warm") < $(jq .sweeps <<<"$cold")))
    measures_are "$warm" 3e-6 "$(jq '.measures[0].value' <<<"$cold")"
}
