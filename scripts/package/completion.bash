# shellcheck shell=bash
# Bash completion for steady and its tools, from each program's own --list-options.

_steady_complete() {
    local current=$2 previous=$3 name letter value choices options=() suffix=
    # Bash breaks --method=gs into three words.
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $current == = ]] && current=
    COMPREPLY=()
    while IFS=: read -r name letter value choices; do
        options+=("--$name")
        [[ $value && ($previous == "--$name" || ($letter && $previous == "-$letter")) ]] || continue
        if [[ $choices ]]; then
            mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
        elif [[ $value == DIR* ]]; then
            mapfile -t COMPREPLY < <(compgen -d -- "$current")
        elif [[ $value == FILE* ]]; then
            mapfile -t COMPREPLY < <(compgen -f -- "$current")
        fi
        return
    done < <("${1/#\~/$HOME}" --list-options 2>/dev/null)

    if [[ $current == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "${options[*]}" -- "$current")
        return
    fi
    case ${1##*/} in
    reach) suffix='\.model' ;;
    partition) suffix='\.space' ;;
    msrpack) suffix='\.plan' ;;
    gsoc*) suffix='\.(msr|plan)' ;;
    measure) suffix='\.vec(\.part)?' ;;
    msrdump) suffix='\.(model|space|plan|msr|vec|part)' ;;
    steady-plot) suffix='\.csv' ;;
    esac
    while IFS= read -r name; do
        [[ -d $name || $name =~ $suffix$ ]] && COMPREPLY+=("$name")
    done < <(compgen -f -- "$current")
    return 0
}

complete -o filenames -F _steady_complete steady steady-plot gen reach partition msrpack gsoc gsoc-mpi measure msrdump
