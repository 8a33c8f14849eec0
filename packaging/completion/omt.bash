# Completion of omt and omtd, for the bash-completion package. Commands and options come from --help.
# shellcheck shell=bash

_omt_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$cur")
}

_omt_assignment() {
    local word offered=() assignments='@ASSIGNMENTS@'
    if [[ $cur == *=* ]]; then
        for word in $assignments; do
            [[ $word == "${cur%%=*}"=?* ]] && offered+=("${word#*=}")
        done
        word=${cur%%=*}
        cur=${cur#*=}
        case $word in
        *file) _filedir ;;
        *_dir) _filedir -d ;;
        *) _omt_offer "${offered[*]}" ;;
        esac
    else
        for word in $assignments; do
            [[ $word == *= ]] && offered+=("$word")
        done
        _omt_offer "${offered[*]}"
        compopt -o nospace
    fi
}

# Sets `command`, and counts its operands so far in `operands`.
_omt_find_command() {
    local i
    for ((i = 1; i < cword; i++)); do
        if [[ ${words[i]} == --config || ${words[i]} == --set ]]; then
            ((i++))
        elif [[ $command ]]; then
            ((operands++))
        elif [[ ${words[i]} != -* ]]; then
            command=${words[i]}
        fi
    done
}

# Prints the actions of a usage line such as "omt reference list | use NAME".
_omt_actions() {
    sed -nE '1 { s/^usage: omt [a-z-]+ //; /^[a-z].*\|/! q; s/\[[^]]*\]//g; s/[^|]*\||[^|]+$/\n&/g; p }' <<<"$1" |
        sed -nE 's/^ *([a-z-]+).*/\1/p'
}

_omt() {
    local cur prev words cword command='' operands=0 help value actions program=${1/#\~\//$HOME/}
    _init_completion -n = || return
    [[ $program == *omtd ]] || _omt_find_command
    help=$("$program" ${command:+"$command"} --help 2>/dev/null) || return
    if [[ $cur == --*=* ]]; then
        prev=${cur%%=*}
        cur=${cur#*=}
    fi
    [[ $prev =~ ^--[a-z0-9-]+$ && $help =~ $'\n'"  $prev "([^ $'\n']+) ]] && value=${BASH_REMATCH[1]}
    case ${value:-} in
    '') ;;
    *=*) _omt_assignment; return ;;
    FILE*) _filedir; return ;;
    DIR) _filedir -d; return ;;
    *) return ;;
    esac

    actions=$(_omt_actions "$help")
    if [[ $cur == -* || $program == *omtd ]]; then
        _omt_offer "$(grep '^  --' <<<"$help" | grep -oE '(^ |,) --[a-z0-9-]+' | tr -d ,)"
    elif [[ ! $command ]]; then
        _omt_offer "$(awk '/^  [a-z]/ { print $1 }' <<<"$help")"
    elif [[ $command == set ]]; then
        _omt_assignment
    elif [[ $actions ]] && ((operands == 0)); then
        _omt_offer "$actions"
    else
        _filedir
    fi
}

complete -F _omt omt omtd
