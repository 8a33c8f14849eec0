#compdef omt omtd
# Commands and options come from --help.

_omt_assignment() {
    local -a assignments=(@ASSIGNMENTS@)
    local key=${PREFIX%%=*}
    if ! compset -P 1 '*='; then
        compadd -S '' -- ${(M)assignments:#*=}
    elif [[ $key == *file ]]; then
        _files
    elif [[ $key == *_dir ]]; then
        _files -/
    else
        compadd -- ${${(M)assignments:#$key=?*}#*=}
    fi
}

# Appends to `specs` what _arguments needs for each option in `help`.
_omt_read_options() {
    local line action
    local -a match mbegin mend
    for line in $help; do
        if [[ $line == '  --help, --version' ]]; then
            specs+=(--help --version)
        elif [[ $line == (#b)'  '(--[a-z0-9-]##)' '([^ ]#)' '#(*) ]]; then
            case $match[2] in
            *=*) action=_omt_assignment ;;
            FILE*) action=_files ;;
            DIR) action='_files -/' ;;
            *) action=' ' ;;
            esac
            specs+=("*$match[1]${match[2]:+=}[${match[3]//\]/\\]}]${match[2]:+:$match[2]:$action}")
        fi
    done
}

_omt() {
    local program=${~words[1]} state state_descr line context
    local -A opt_args
    local -a specs commands actions help=("${(@f)$($program --help 2>/dev/null)}")
    _omt_read_options
    if [[ $service == omtd ]]; then
        _arguments $specs
        return
    fi
    _arguments $specs '1:command:->command' '*::argument:->argument' && return
    if [[ $state == command ]]; then
        commands=(${${${(M)help:#  [a-z]*}#  }/ ##/:})
        _describe command commands
    elif [[ $state == argument ]]; then
        help=("${(@f)$($program $words[1] --help 2>/dev/null)}")
        specs=()
        _omt_read_options
        local usage=${${help[1]#usage: omt * }//\[[^]]#\]/}
        [[ $usage == [a-z]*\|* ]] && actions=(${${${(@s:|:)usage}## #}%% *}) && specs+=("1:action:($actions)")
        [[ $words[1] == set ]] && specs+=('*:setting:_omt_assignment') || specs+=('*:file:_files')
        _arguments $specs
    fi
}

_omt "$@"
