#!/usr/bin/env bats
# steady-plot. A .gp output shows the points that gnuplot is given.
load helper

setup() {
    need_program gnuplot
    printf '%s\n' K,rate,measure,value,error,status 1,2,jobs,0.5,0,ok 2,2,jobs,0.7,0,ok 3,2,,,,failed \
        1,4,jobs,0.2,0,ok 2,4,jobs,0.3,0,ok 3,4,jobs,9,1,unconverged >sweep.csv
}

points() {
    grep -E '^([-0-9]|e$)' "$1" | xargs
}

@test "a sweep is a curve for each value of the other constant, without its failed points" {
    steady-plot sweep.csv -o sweep.gp
    [[ $(points sweep.gp) == '1 0.5 2 0.7 e 1 0.2 2 0.3 e' ]]
    steady-plot sweep.csv -o sweep.gp -x rate
    [[ $(points sweep.gp) == '2 0.5 4 0.2 e 2 0.7 4 0.3 e' ]]
    [[ $(steady-plot sweep.csv) == sweep.svg ]]
    grep -q 'rate = 4' sweep.svg
}

@test "a table reads the same with a byte order mark, CRLF and blank lines" {
    steady-plot sweep.csv -o clean.gp
    { printf '\xef\xbb\xbf' && sed 's/$/\r\n\r/' sweep.csv; } | steady-plot -o saved.gp
    cmp clean.gp saved.gp
}

@test "a distribution and a convergence history come straight from the tools" {
    steady -q "$EXAMPLES/queue.sm" -c K=3,arrival=1,service=1 --distribution n --csv >jobs.csv
    steady-plot jobs.csv -o jobs.gp
    [[ $(points jobs.gp) =~ ^(.\ 0\.2(5|49999)[0-9]*\ ){4}e$ ]]
    steady -q "$EXAMPLES/line.sm" -c K=3,arrival=1 --mean n1 --method gs --log sweeps.csv
    steady-plot sweeps.csv -o sweeps.png
    [[ $(head -c 4 sweeps.png) == *PNG ]]
}

@test "a measure's name stays text" {
    name="\`touch gotcha\` ' <b>\&x; @y"
    sed -i "s/jobs/$name/" sweep.csv
    steady-plot sweep.csv --title '<i>'
    [[ ! -e gotcha ]]
    grep -q 'touch gotcha' sweep.svg
    run ! grep -E '<b>|<i>|&x' sweep.svg
}

@test "a table with nothing to draw is refused, and an earlier picture stays" {
    echo old >sweep.svg
    run -1 steady-plot sweep.csv --measure absent
    run -2 steady-plot sweep.csv -x absent
    echo 1,2 >>sweep.csv
    run -1 steady-plot sweep.csv
    [[ $output == *sweep.csv:8:* && $(<sweep.svg) == old ]]
}
