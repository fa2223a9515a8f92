#!/usr/bin/env bats
# The unmodified public models, against the values and sizes that PRISM and QComp give for them.
load helper
unset STEADY_REDUCE

setup() {
    need_models
}

# check_references KIND MOST_STATES: solves each row of that kind whose chain is no larger, or else than
# STEADY_MOST_STATES.
check_references() {
    local model constants properties kind value tolerance options report checked=0 wrong=0
    while IFS=$'\t' read -r model constants properties kind value tolerance _; do
        [[ $kind == "$1" ]] || continue
        options=()
        [[ $constants == - ]] || options=(-c "$constants")
        is_small "$model" "${constants%%,T=*}" "${STEADY_MOST_STATES:-$2}" || continue
        report=$(steady -q --json "$MODELS/$model" "$MODELS/${model%/*}/$properties" "${options[@]}" </dev/null)
        checked=$((checked + 1))
        jq -e --argjson exact "$value" --argjson tolerance "$tolerance" --arg kind "$kind" '.measures[0]
            | (.value - $exact | fabs) <= (1e-6 + $tolerance) * $exact + (if $kind == "timed" then 1e-9 else 0 end)' \
            <<<"$report" >/dev/null && continue
        echo "$model $constants $properties: expected $value, got $(jq -c .measures <<<"$report")"
        wrong=$((wrong + 1))
    done <"$MODELS/reference.tsv"
    ((checked > 10 && wrong == 0))
}

is_small() {
    awk -F'\t' -v model="$1" -v constants="$2" -v most="$3" '
        $1 == model && ($2 == constants || $2 == "-") && $3 > most { exit 1 }' "$MODELS/sizes.tsv"
}

@test "long-run values match the references" {
    check_references long-run 160000
}

@test "reachability probabilities and expected times match the references" {
    check_references unbounded 20000
}

@test "time-bounded values match the references" {
    check_references timed 15000
}

@test "every model has as many states and transitions as PRISM counts" {
    local wrong=0 model constants states transitions options found
    while IFS=$'\t' read -r model constants states transitions; do
        options=()
        [[ $constants == - ]] || options=(-c "$constants")
        gen -q "$MODELS/$model" "${options[@]}" -o x.model </dev/null | reach -q --engine symbolic >/dev/null
        found=$(msrdump --json x.space)
        [[ $found =~ \"states\":\ *${states}[,\}] && $found =~ \"transitions\":\ *${transitions}[,\}] ]] && continue
        echo "$model $constants: expected $states and $transitions, got $found"
        wrong=$((wrong + 1))
    done < <(tail -n +2 "$MODELS/sizes.tsv")
    [[ -f x.space ]]
    ((wrong == 0))
}

@test "plain Gauss-Seidel takes the published number of sweeps" {
    published=(--method gs --direction forward --stop change -e 1e-6 -q --json)
    steady "${published[@]}" "$MODELS"/kanban/{kanban.sm,throughput.csl} -c t=4 | jq -e '.sweeps == 323'
    steady "${published[@]}" "$MODELS"/polling/{poll15.sm,s1.csl} | jq -e '.sweeps == 32'
}
