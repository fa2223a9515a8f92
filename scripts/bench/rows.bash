# shellcheck shell=bash
# Arithmetic on figures, and the rows that show them: readable as they are, and valid in a tbl(7) table.

# calculate EXPRESSION, in awk's syntax, with max(a, b) and abs(a).
calculate() {
    if [[ $1 == *null* ]]; then
        echo "a figure is missing from: $1" >&2
        return 1
    fi
    awk "function max(a, b) { return a > b ? a : b } function abs(a) { return a < 0 ? -a : a }
        BEGIN { printf \"%.15g\", ($1) }"
}

# Three digits, but all of a whole number.
rounded() {
    awk -v x="$1" 'BEGIN { printf(x >= 100 ? "%.0f" : "%.3g", x) }'
}

# row WHAT EXPRESSION [TARGET], where a target reads "<= 1.3".
row() {
    local value verdict=
    value=$(calculate "$2")
    if [[ ${3:-} ]]; then
        verdict=missed
        [[ $(calculate "$value $3") == 1 ]] && verdict=met
    fi
    printf '%-46s | %10s | %-7s | %s\n' "$1" "$(rounded "$value")" "${3:-}" "$verdict" | sed 's/ *$//'
}

# update_page SECTION ROWS PAGE: replaces what stands between the section's two marks.
update_page() {
    awk -v section="$1" -v rows="$2" '
        $2 == "end" && $3 == section { replacing = 0 }
        !replacing
        $2 == "begin" && $3 == section {
            replacing = 1
            while ((getline line <rows) > 0)
                print line
        }' "$3" >"$3.tmp"
    mv "$3.tmp" "$3"
}
