# shellcheck shell=bash disable=SC2034
# What every suite loads: the tools on PATH, a private directory to work in, and a few checks.
# It defines no setup(), so a suite may have its own.
bats_require_minimum_version 1.5.0

ROOT=$(cd "${BASH_SOURCE[0]%/*}/.." && pwd)
BUILD=${STEADY_BUILD:-$ROOT/build}
EXAMPLES=$ROOT/examples
DATA=$ROOT/tests/data
UNIT=$BUILD/tests
PATH=$BUILD/bin:$PATH

unset STEADY_MEMORY STEADY_THREADS
export LC_ALL=C
# A reduction would spare the solver the work that a test means to give it. Suites on what users see unset this.
export STEADY_REDUCE=never

# A tool that fails in a pipeline fails the test. A reader that stops early (head, grep -q) can make the writer fail,
# so give it a file or a string.
set -o pipefail
shopt -s inherit_errexit

# bats also reads a suite once outside any test, when there is no such directory yet.
if [[ -d ${BATS_TEST_TMPDIR:-} ]]; then
    cd "$BATS_TEST_TMPDIR" || exit
fi

# Sets MODELS to the folder of public benchmark models, or skips the test.
need_models() {
    MODELS=${STEADY_MODELS:-$ROOT/../shared/models}
    [[ -f $MODELS/reference.tsv ]] || skip "no public models; set STEADY_MODELS to their folder"
}

# need_program NAME: skips the test where NAME is not installed.
need_program() {
    command -v "$1" >/dev/null || skip "$1 is not installed"
}

# Prepares for mpirun, or skips the test.
need_mpi() {
    need_program gsoc-mpi
    need_program mpirun
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    # All ranks are on this machine, so no network is probed; and a failed job ends at once.
    export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_odls_base_sigkill_timeout=0 OMPI_MCA_mpi_yield_when_idle=1
    export LSAN_OPTIONS=detect_leaks=0 # the MPI library leaks
}

# close_to VALUE EXPECTED RELTOL: fails, saying why, unless |VALUE - EXPECTED| <= RELTOL * |EXPECTED|.
# Anything but a finite number (an empty string, null, nan) is close to nothing.
close_to() {
    awk -v value="$1" -v expected="$2" -v tolerance="$3" '
        function is_number(text) { return text ~ /^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$/ }
        function magnitude(x) { return x < 0 ? -x : x }
        BEGIN {
            if (is_number(value) && is_number(expected) &&
                magnitude(value - expected) <= tolerance * magnitude(expected + 0))
                exit 0
            printf "\"%s\" is not within a relative %s of \"%s\"\n", value, tolerance, expected
            exit 1
        }' >&2
}

# measures_are JSON RELTOL EXPECTED...: the report has just these values, in this order.
measures_are() {
    local values expected=("${@:3}") i
    mapfile -t values < <(jq '.measures[].value' <<<"$1")
    if ((${#values[@]} == 0 || ${#values[@]} != ${#expected[@]})); then
        echo "expected ${#expected[@]} measures in: $1" >&2
        return 1
    fi
    for i in "${!values[@]}"; do
        close_to "${values[i]}" "${expected[i]}" "$2" || return
    done
}

# unit_test NAME [ARGUMENT...]: the program of tests/unit/NAME.c succeeds, and ends with report_checks().
unit_test() {
    "$UNIT/$1" "${@:2}" | tail -n 1 | grep -x '[1-9][0-9]* checks passed'
}

# flip_bit FILE OFFSET
flip_bit() {
    local byte
    byte=$(od -An -tu1 -j "$2" -N1 "$1")
    printf '%b' "\\$(printf %o $((byte ^ 4)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# wait_until COMMAND...: fails unless the command succeeds within 20 seconds, or STEADY_PATIENCE.
wait_until() {
    local deadline=$((SECONDS + ${STEADY_PATIENCE:-20}))
    until "$@"; do
        ((SECONDS < deadline)) || return
        sleep 0.02
    done
}

# jq, except that it fails when there is nothing to read, and that -e wants every result true, and at least one.
# jq itself succeeds on no input, which is what a failed tool leaves, and its -e judges only the last result.
# With -n, standard input is not read.
jq() {
    local arguments=("$@") letters='' operands=() file input='' results
    while (($#)); do
        case $1 in
        --arg | --argjson | --slurpfile | --rawfile) shift 2 ;;
        --null-input) letters+=n ;;
        --exit-status) letters+=e ;;
        -[a-zA-Z]*) letters+=$1 ;;
        --*) ;;
        *) operands+=("$1") ;;
        esac
        shift
    done
    if [[ $letters != *n* ]] && ((${#operands[@]} < 2)); then
        input=$(cat)
        [[ $input == *[![:space:]]* ]] || complain "no input for: jq ${arguments[*]}" || return
    fi
    for file in "${operands[@]:1}"; do
        [[ -s $file || -p $file ]] || complain "nothing in $file for: jq ${arguments[*]}" || return
    done
    if [[ $letters != *e* ]]; then
        command jq "${arguments[@]}" <<<"$input"
    elif results=$(command jq "${arguments[@]}" <<<"$input") &&
        [[ $results && ! $'\n'$results$'\n' =~ $'\n'(false|null)$'\n' ]]; then
        echo "$results"
    else
        complain "not true: jq ${arguments[*]}${input:+$'\n'of: ${input:0:4000}}"
    fi
}

# complain MESSAGE: fails with it.
complain() {
    echo "$1" >&2
    return 1
}
