# shellcheck shell=bash disable=SC2034,SC2154
# A parameter sweep: each point in turn, and one table of their results.

readonly RESULT_COLUMNS=measure,value,error,status
header=''
# measure decides the order of the constants' columns, so a failure waits for the first result: two words for each.
waiting_failures=()

quote_csv() {
    REPLY=$1
    [[ $1 != *[\",$'\n']* ]] || REPLY=\"${1//\"/\"\"}\"
}

quote_json() {
    local code character
    REPLY=${1//\\/\\\\} REPLY=${REPLY//\"/\\\"}
    while [[ $REPLY =~ [[:cntrl:]] ]]; do
        character=${BASH_REMATCH[0]}
        printf -v code '\\u%04x' "'$character"
        REPLY=${REPLY//"$character"/"$code"}
    done
    REPLY=\"$REPLY\"
}

# print_failure_row POINT STATUS_TEXT
print_failure_row() {
    local columns column row=
    IFS=, read -ra columns <<<"${header%"$RESULT_COLUMNS"}"
    for column in "${columns[@]}"; do
        REPLY=
        [[ ,$1 =~ ,"$column"=([^,]*) ]] && quote_csv "${BASH_REMATCH[1]}"
        row+=$REPLY,
    done
    printf '%s\n' "$row,,,$2"
}

print_header() {
    local i
    header=$1
    [[ ${given[no-header]:-} ]] || printf '%s\n' "$header"
    for ((i = 0; i < ${#waiting_failures[@]}; i += 2)); do
        print_failure_row "${waiting_failures[@]:i:2}"
    done
}

# print_failure_object POINT STATUS_TEXT EXIT_CODE
print_failure_object() {
    local assignments assignment members=
    IFS=, read -ra assignments <<<"$1"
    for assignment in "${assignments[@]}"; do
        quote_json "${assignment%%=*}"
        members+="${members:+, }$REPLY: "
        REPLY=${assignment#*=}
        [[ $REPLY =~ ^(true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?)$ ]] || quote_json "$REPLY"
        members+=$REPLY
    done
    quote_json "${operands[0]##*/}"
    printf '{"model": %s, "constants": {%s}, "converged": false, "status": "%s", "exit_code": %d, "measures": []}\n' \
        "$REPLY" "$members" "$2" "$3"
}

# print_failure POINT EXIT_CODE
print_failure() {
    local status_text=failed
    (($2 == NOT_CONVERGED)) && status_text=unconverged
    if [[ ${given[json]:-} ]]; then
        print_failure_object "$1" "$status_text" "$2"
    elif [[ ! ${given[csv]:-} ]]; then
        printf '%s\n' "${operands[0]##*/} with ${1//,/, }: $status_text"
    elif [[ $header ]]; then
        print_failure_row "$1" "$status_text"
    else
        waiting_failures+=("$1" "$status_text")
    fi
}

print_results() {
    local text
    text=$(<"$1")
    if [[ ${given[csv]:-} ]]; then
        [[ $header ]] || print_header "${text%%$'\n'*}"
        [[ $text == *$'\n'* ]] || return 0
        text=${text#*$'\n'}
    fi
    printf '%s\n' "$text"
}

# In a private directory, only the last solved point is kept, for the next to start from.
advance_point() {
    if ((is_private)) && [[ $previous_base && $previous_base != "$base" ]]; then
        rm -f -- "$previous_base".{model,space,plan,msr,vec}
    fi
    previous_base=$base
}

# Returns the exit code of the first point that failed.
sweep() {
    local point status first_failure=0 number=0 results=$workspace/.results.$$
    for point in "${points[@]}"; do
        note "point $((++number)) of ${#points[@]}: $point"
        [[ $number == 1 || ${given[csv]:-}${given[json]:-}${given[dry-run]:-} ]] || echo
        solve_point "$point" && report_point >"$results"
        status=$?
        if ((status == 0)); then
            [[ ${given[dry-run]:-} ]] || advance_point
            finish_point 0
        else
            finish_point "$status" >"$results"
        fi
        [[ $caught_signal && $status != 0 ]] && first_failure=$status && break
        if [[ -s $results ]]; then
            print_results "$results"
        elif ((status != 0)); then
            print_failure "$point" "$status"
        fi || fail "$NO_RESOURCE" "cannot write standard output"
        if ((status != 0)); then
            say "the point $point failed in $stage"
            ((first_failure)) || first_failure=$status
        fi
    done
    if [[ ! $header ]] && ((${#waiting_failures[@]})); then
        print_header "$(sed -E 's/=[^,]*//g' <<<"${points[0]}"),$RESULT_COLUMNS"
    fi
    rm -f -- "$results"
    return "$first_failure"
}
