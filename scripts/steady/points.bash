# shellcheck shell=bash disable=SC2034,SC2154
# The points of a sweep: the rows of --points, crossed with the ranges of -c. Each reads "t=1,rate=0.1".

readonly MOST_POINTS=1000000
readonly NUMBER='[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?'
is_sweep=0 points=('') fixed_constants=''
declare -A is_set=()

trim() {
    REPLY=${1#"${1%%[![:space:]]*}"}
    REPLY=${REPLY%"${REPLY##*[![:space:]]}"}
}

# expand_range FIRST STEP LAST: prints each value with no more decimals than FIRST and STEP have, so 0.1:0.1:1 holds
# 0.3 and ends at 1.
expand_range() {
    LC_ALL=C awk -v first="$1" -v step="$2" -v last="$3" -v most="$MOST_POINTS" '
        function decimals(text, parts) {
            split(tolower(text), parts, "e")
            return (match(parts[1], /\./) ? length(parts[1]) - RSTART : 0) - parts[2]
        }
        BEGIN {
            if (step == 0) exit 1
            steps = (last - first) / step + 1e-9
            if (steps < 0 || steps >= most) exit 1
            places = decimals(first) > decimals(step) ? decimals(first) : decimals(step)
            rounding = "%." (places > 0 ? places : 0) "f"
            for (i = 0; i <= steps; i++)
                printf "%.15g\n", sprintf(rounding, first + i * step) + 0
        }'
}

# cross_points ASSIGNMENT...: the last to be crossed varies fastest.
cross_points() {
    local point crossed=()
    ((${#points[@]} * $# <= MOST_POINTS)) || fail "$BAD_USAGE" "a sweep may have at most $MOST_POINTS points"
    for point in "${points[@]}"; do
        crossed+=("${@/#/"${point:+$point,}"}")
    done
    points=("${crossed[@]}")
}

claim_constant() {
    [[ ! ${is_set[$1]:-} ]] || fail "$BAD_USAGE" "the constant $1 is set twice"
    is_set[$1]=1
}

add_constant() {
    local name value values parts
    trim "${1%%=*}" && name=$REPLY
    trim "${1#*=}" && value=$REPLY
    [[ $1 == *=* && $name && $value ]] || fail "$BAD_USAGE" "-c takes NAME=VALUE, not '$1'"
    claim_constant "$name"
    if [[ $value != *:* ]]; then
        cross_points "$name=$value"
        return
    fi
    IFS=: read -ra parts <<<"$value"
    ((${#parts[@]} == 2)) && parts=("${parts[0]}" 1 "${parts[1]}")
    if [[ ! $value =~ ^$NUMBER(:$NUMBER){1,2}$ ]] || ! values=$(expand_range "${parts[@]}"); then
        fail "$BAD_USAGE" "-c $1: a range is FIRST:LAST or FIRST:STEP:LAST, with 1 to $MOST_POINTS values"
    fi
    mapfile -t values <<<"$values"
    cross_points "${values[@]/#/"$name="}"
    is_sweep=1
}

# split_fields LINE SEPARATOR: sets `fields`. Names and numbers hold no separator or quote, so quotes are only dropped.
split_fields() {
    local rest=${1//\"/}$2
    fields=()
    while [[ ${rest//"$2"/} == *[^[:space:]]* ]]; do
        trim "${rest%%"$2"*}"
        fields+=("$REPLY") rest=${rest#*"$2"}
    done
}

bad_points_file() {
    printf '%s: error: %s\n' "${given[points]}${line_number:+:$line_number}" "$1" >&2
    exit "$BAD_INPUT"
}

# Sets `names`, and the `separator` that the header uses: a comma, a semicolon or a tab.
read_points_header() {
    local name
    separator=,
    [[ $1 != *,* && $1 =~ [^[:blank:]]\ *([\;$'\t'])[[:blank:]]*[^[:blank:]] ]] && separator=${BASH_REMATCH[1]}
    split_fields "$1" "$separator"
    names=("${fields[@]}")
    for name in "${names[@]}"; do
        [[ $name =~ ^[[:alpha:]_][[:alnum:]_.]*$ ]] ||
            bad_points_file "the first line must name constants, with commas between; found '$name'"
        claim_constant "$name"
    done
}

read_points_row() {
    local i row=
    split_fields "$1" "$separator"
    ((${#fields[@]} <= ${#names[@]})) || bad_points_file "${#fields[@]} values for ${#names[@]} constants"
    for i in "${!names[@]}"; do
        [[ ${fields[i]:-} ]] || bad_points_file "no value for ${names[i]}"
        [[ ${fields[i]} != *[,[:space:]]* ]] ||
            bad_points_file "'${fields[i]}' is not one value; write a number as in 1234.5"
        row+=${row:+,}${names[i]}=${fields[i]}
    done
    rows+=("$row")
}

read_points_file() {
    local text line line_number='' separator names=() fields=() rows=()
    [[ -r $1 && ! -d $1 ]] || bad_points_file "cannot read this table of points"
    text=$(<"$1")
    text=${text#$'\xef\xbb\xbf'} text=${text//$'\r\n'/$'\n'}
    while IFS= read -r line; do
        ((++line_number))
        if [[ $line != *[^,\;\"[:space:]]* ]]; then
            continue
        elif ((${#names[@]})); then
            read_points_row "$line"
        else
            read_points_header "$line"
        fi
    done <<<"${text//$'\r'/$'\n'}"
    ((${#rows[@]})) || bad_points_file "no points; give a line of names, then a line of values for each point"
    cross_points "${rows[@]}"
    is_sweep=1
}

read_points() {
    local list
    [[ ${given[points]:-} ]] && read_points_file "${given[points]}"
    for list in "${constant_lists[@]}"; do
        list+=,
        while [[ $list ]]; do
            add_constant "${list%%,*}"
            list=${list#*,}
        done
    done
    fixed_constants=${points[0]}
}
