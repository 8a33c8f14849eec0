# Turns a --help into the body of the manual page `name`. The help has a usage line, then paragraphs of which the first
# is the summary, indented commands or examples, and indented options.

function add_option(    term) {
    # A value's name is in capitals or has an equals sign.
    match($0, /^  --[a-z0-9-]+(, --[a-z0-9-]+)*( [^ ]*[A-Z=][^ ]*)?/)
    term = substr($0, 3, RLENGTH - 2)
    $0 = substr($0, RLENGTH + 1)
    sub(/^ +/, "")
    options = options ".TP\n.B " literal(term) "\n" ($0 == "" ? "" : literal($0) "\n")
}

function add_command(    command) {
    command = $1
    sub(/^ +[^ ]+ +/, "")
    commands = commands ".TP\n.BR " literal(name "-" command) " (1)\n" literal($0) "\n"
}

function add_text(line) {
    description = description (parted && description != "" ? ".PP\n" : "") line "\n"
    parted = 0
}

NR == 1 { usage = substr($0, length("usage: ") + 1); next }
/^$/ { parted = 1; next }
/^  --/ { add_option(); next }
/^ / && options != "" { sub(/^ +/, ""); options = options literal($0) "\n"; next }
/^  [a-z]/ && name == "omt" { add_command(); next }
/^ / { add_text(".nf\n" literal($0) "\n.fi"); next }
commands != "" { options = options literal($0) "\n"; next }
summary == "" { summary = tolower(substr($0, 1, 1)) substr($0, 2); sub(/\.$/, "", summary) }
{ add_text(literal($0)) }

END {
    printf ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n%s\n", literal(name), literal(summary), literal(usage)
    printf ".SH DESCRIPTION\n%s", description
    if (commands != "")
        printf ".SH COMMANDS\n%s", commands
    printf ".SH OPTIONS\n%s", options
}
