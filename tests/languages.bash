# shellcheck shell=bash disable=SC2154
# Checks that the suites for gen's languages share.

# answers ARGUMENT...: solves, and leaves the JSON report in $output.
answers() {
    run --separate-stderr steady "$@" -e 1e-9 -j 1 --json
    [ "$status" -eq 0 ] || { echo "$stderr" && false; }
}

# values_are EXPECTED...: each is a jq expression for the next measure. Numbers must agree to 1e-7.
values_are() {
    local IFS=,
    jq -e "[.measures[].value] as \$got | [$*] as \$wanted | (\$got | length) == (\$wanted | length) and
        all([\$got, \$wanted] | transpose[]; .[0] == .[1] or
            (map(type) == [\"number\", \"number\"] and (.[0] - .[1] | fabs) <= 1e-7 * (.[1] | fabs)))" <<<"$output" ||
        { jq -c '[.measures[].value]' <<<"$output" && false; }
}

# refuses MESSAGE COMMAND...: the command exits 1, prints nothing, and says MESSAGE.
refuses() {
    run --separate-stderr "${@:2}"
    [[ $status -eq 1 && -z $output && $stderr == *"$1"* ]] || { echo "wanted '$1'; got $status: $stderr" && false; }
}
