#!/usr/bin/env bats
# The manual says what the programs do.
load helper
unset STEADY_REDUCE

@test "every program has --help, --version and a page that names each of its options" {
    missing=()
    export LSAN_OPTIONS=detect_leaks=0 # the MPI library leaks
    for program in "$BUILD"/bin/*; do
        name=${program##*/}
        "$program" --help | grep "^Usage: $name"
        "$program" --version | grep '[0-9]\.[0-9]'
        "$program" --list-options >options
        grep -q ^help options
        pages=("$ROOT/man/$name.1")
        [[ $name == gsoc-mpi ]] && pages+=("$ROOT/man/gsoc.1")
        text=$(sed -E 's/\\f[BIRP]/ /g; s/\\-/-/g' "${pages[@]}")
        while IFS=: read -r option letter _; do
            [[ $text =~ --${option}[^a-z-] ]] || missing+=("$name --$option")
            [[ ! $letter || $text =~ [^a-z-]-${letter}[^a-z] ]] || missing+=("$name -$letter")
        done <options
    done
    printf 'not in its page: %s\n' "${missing[@]}"
    ((${#missing[@]} == 0))
}

# bats test_tags=no-tools
@test "every page that the manual or the README refers to exists" {
    cd "$ROOT"
    own='(steady[-.a-z]*|gen|reach|partition|msrpack|gsoc|gsoc-mpi|measure|msrdump)'
    {
        sed 's/\\-/-/g' man/*.[1-9] | grep -oE "\<$own ?\([157]\)" | sed -E 's/ ?\((.)\)/.\1/; s,^,man/,'
        grep -oE '\]\([^):]+\)' README.md | tr -d ']()'
    } | sort -u | xargs ls | grep -x man/steady.1
}

# Runs the commands on standard input in a copy of the examples, as from the top of a checkout.
run_commands() {
    cp -r "$EXAMPLES" .
    cat >commands
    (($(wc -l <commands) >= 5))
    bash -euxo pipefail commands </dev/null | tee printed
    grep -qE '^measure +value +error' printed
}

@test "the commands in the README run" {
    need_program gnuplot
    # Those that build, test and install are the subject of other tests.
    # shellcheck disable=SC2016
    sed -n '/^```sh$/,/^```$/p' "$ROOT/README.md" | grep -vE '^(```|scripts/|export PATH|(sudo )?make [a-z]|sudo |man )' |
        run_commands
    # M/M/1/10 at load 1/2 is full 1/2047 of the time.
    grep -qE '^blocked +0\.000488519' printed
}

@test "the commands in the tutorial run" {
    need_program gnuplot
    # A command begins with "$ ", and its further lines with "> ".
    sed -nE 's/^(\$|>)( |$)//p' "$ROOT/man/steady-tutorial.7" | sed -E "s/\\\\-/-/g; s/\\\\\\(aq/'/g; s/\\\\e/\\\\/g" |
        run_commands
}
