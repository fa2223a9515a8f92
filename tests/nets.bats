#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154
# Petri nets, and one system in every language.
load helper
unset STEADY_REDUCE
load formats

# The clinic is a product-form network: (w, d, n) has the weight 2^w/w! * (1/8)^d * (3/4)^n / 2^max(n-1, 0).
WELL=12720/6173 DOCTOR=867/6173 NURSES=4932/6173

@test "one system gives one answer in PRISM, DNAmaca, PNPRO, PNML and JANI" {
    for model in "$EXAMPLES/clinic.pnpro" "$DATA"/clinic/clinic.{sm,mod,pnml,jani}; do
        gives "$WELL $DOCTOR $NURSES $WELL*3/8" "$model" --mean Well --mean Doctor --mean Nurses --throughput mild
    done
}

@test "with no property, a net gives mean tokens and throughputs" {
    local report
    report=$(steady -q --json "$EXAMPLES/clinic.pnpro" -c N=1)
    jq -e '[.measures[0, 5].name] == ["mean(Well)", "throughput(serious)"]' <<<"$report"
    # One patient goes round in 2 + (1/4) / 2 + (3/4) / 1 = 23/8.
    gives '16/23 0 1/23 6/23 8/23 2/23 6/23 2/23 6/23' "$EXAMPLES/clinic.pnpro" -c N=1
}

@test "places keep names in any script, and properties can spell them" {
    sed 's/Well/Größe/g; s/Doctor/Врач/g; s/Nurses/看護師/g' "$EXAMPLES/clinic.pnpro" >named.pnpro
    gives "$WELL $DOCTOR $NURSES" named.pnpro --mean Größe --mean Врач --mean 看護師
    refused named.pnpro 'unexpected character' -p 'S=? [Врач≤1]'
}

@test "Kanban keeps its structure in each language" {
    local language
    for language in prism dnamaca pnpro; do
        "$EXAMPLES/kanban" "$language" >"kanban.$language"
        gen -q "kanban.$language" -c cards=2 -p 'R{"enter"}=? [S]' -o "$language.model"
        run -0 reach "$language.model"
        [[ $output == *'4,600 states and 28,120 transitions (symbolic'* ]] # as published
    done
}

@test "a badly ordered net is reordered, and gives the same results in the file's order" {
    # One token goes round eight places, and leaves place i at rate i, so it is there in proportion to 1/i.
    local i order=(5 1 7 3 8 2 6 4) expected=''
    {
        echo '<project><gspn name="ring"><nodes><constant name="last" consttype="REAL" value="8 * #p8"/>'
        for i in "${order[@]}"; do
            echo "<place name='p$i' marking='$((i == 3))'/>"
            echo "<transition name='t$i' type='EXP' guard='#p$i == 1' delay='$i * #p$i'/>"
            expected+="280/761/$i "
        done
        echo '</nodes><edges>'
        for i in "${order[@]}"; do
            echo "<arc tail='p$i' head='t$i' kind='INPUT' mult='#p$i'/><arc tail='t$i' head='p$((i % 8 + 1))' kind='OUTPUT'/>"
        done
        echo '</edges></gspn><measures gspn-name="ring"><formulas><formula language="ALL"/>'
        echo '<formula language="PERFORMANCE_INDEX" expr="E{last + #p1}"/></formulas></measures></project>'
    } >ring.pnpro
    run -0 gen ring.pnpro
    [[ $output == *reordered* ]]
    gives "2*280/761 $expected $(printf '280/761 %.0s' "${order[@]}")" ring.pnpro
    "$EXAMPLES/kanban" pnpro >kanban.pnpro
    run -0 gen kanban.pnpro -c cards=1
    [[ $output != *reordered* ]]
}

@test "inhibitors, priorities, guards, marking-dependent arcs and performance indices" {
    # The store holds 0, 2 or 3 items, for 3/7, 3/7 and 1/7 of the time.
    gives '3/7 1.5/7 15/7' "$DATA/nets/features.pnpro"
}

@test "a rate that is a formula has one server, with a warning" {
    edited "$EXAMPLES/clinic.pnpro" 's|delay="illness"|delay="1/2"|'
    run -0 gen edited.pnpro
    [[ $output == *'it has one server'* ]]
    # With two patients, the weights of (2,0,0), (1,1,0), (1,0,1), (0,2,0), (0,1,1), (0,0,2) are these, over 128.
    gives '512/(512+32+192+2+12+36)' edited.pnpro -c N=2 -p 'S=? [Well=2]'
}

@test "a capacity blocks a transition that would exceed it" {
    cat >queue.pnml <<'END'
<pnml><net id="n"><page id="p">
<place id="the queue"><capacity><value>2</value></capacity></place><referencePlace id="q" ref="the queue"/>
<transition id="in"><timed><value>true</value></timed></transition>
<transition id="out"><rate><text>2 * ceil(#(the queue) / cap(the queue))</text></rate><timed><value>true</value></timed></transition>
<arc source="in" target="q"/><arc source="q" target="out"><inscription><value>Red,0,Blue,1</value></inscription></arc>
</page></net></pnml>
END
    gives '4/7 6/7 6/7' queue.pnml
    gives '1/7' queue.pnml -p 'S=? [the_queue=2]'
    # An inhibitor arc of weight 2 does the same, but in PIPE 5 any token blocks.
    sed -i 's|<capacity>.*</capacity>||; s|2 \* ceil[^<]*|2|
        s|</page>|<arc source="q" target="in"><type value="inhibitor"/><inscription><value>2</value></inscription></arc>&|' queue.pnml
    gives '4/7 6/7 6/7' queue.pnml
    gives '1/3 2/3 2/3' "$(edited queue.pnml 's|</page>|<toolspecific tool="PIPE" version="5"/>&|')"
}

@test "the public nets give their published values and balance their flows" {
    need_models
    gives 5.445544554455446 "$MODELS/philosophers/philosophers.4.PNPRO" -p 'T=? [F "deadlock"]'
    steady -q --json -e 1e-10 "$MODELS/flexible-manufacturing/flexible-manufacturing.PNPRO" |
        jq -e '.measures | INDEX(.name) | [.["throughput(load)", "throughput(sw2)", "throughput(restart)"].value] |
            min > 0.1 and max / min - 1 < 1e-8'
}

@test "nets that make no Markov chain, and mistakes, are named" {
    local pnpro=$EXAMPLES/clinic.pnpro pnml=$DATA/clinic/clinic.pnml
    refused "$(edited "$pnpro" 's/ last-binding="3"//')" '-c N='
    refused "$(edited "$pnpro" 's/"EXP"/"GEN"/')" 'only EXP and IMM'
    refused "$(edited "$pnpro" 's/name="Triage"/& domain="C"/')" coloured
    refused "$(edited "$pnpro" 's/"illness" x/"#Ill" x/')" "edited.pnpro:19:7: error: in '#Ill': there is no place 'Ill'"
    refused "$(edited "$pnpro" 's/value="0.5"/value="2*illness"/')" 'in terms of itself'
    refused "$(edited "$pnpro" 's/head="Triage"/head="mild"/')" 'must join a place and a transition'
    refused "$(edited "$pnpro" 's/"OUTPUT"/"INPUT"/')" 'must have kind="OUTPUT"'
    refused "$(edited "$pnpro" '/<\/nodes>/d')" 'bad XML'
    refused "$(edited "$pnpro" "s/weight=\"3\"/weight=\"$(printf '%0600d' 0 | tr 0 -)3\"/")" 'nested more than'
    refused "$(edited "$pnml" 's/Default,3/Red,2,Blue,1/')" 'colours Red and Blue'
    refused "$(edited "$pnml" '/<timed>/d')" 'not stochastic'
    refused "$(edited "$pnml" "s/<graphics.>/$(printf '<a>%.0s' {1..300})/")" 'nested more than 200'
}

@test "every text format reads the same however it was saved" {
    local sample name way
    for sample in "$EXAMPLES"/{clinic.pnpro,trunk.mod} "$DATA"/clinic/clinic.{sm,pnml,jani} "$DATA"/matrices/queue.{tra,mtx,drn}; do
        name=${sample##*/}
        for way in clean crlf cr bom tabs blank unended wide; do
            mkdir -p "$way"
            for file in "$sample" "$DATA"/matrices/queue.{sta,lab,srew,trew}; do
                [[ -e $way/${file##*/} ]] || save_as "$way" "$file" >"$way/${file##*/}"
            done
            gen -q "$way/$name" -o "$way.model"
            msrdump --json "$way.model" | jq -c '[.identity, .properties, .rewards, .variables]' >"$way.seen"
            cmp clean.seen "$way.seen"
        done
        jq -e '.[0] | length > 8' clean.seen
    done
}

save_as() {
    case $1 in
    clean) cat "$2" ;;
    crlf) sed 's/$/\r/' "$2" ;;
    cr) tr '\n' '\r' <"$2" ;;
    bom) printf '\xef\xbb\xbf' | cat - "$2" ;;
    tabs) sed '/"/!s/ /\t/g; s/$/ \t/' "$2" ;;
    blank) sed 's/^/\n/' "$2" ;;
    unended) head -c -1 "$2" ;;
    wide) iconv -t UTF-16 "$2" ;;
    esac
}
