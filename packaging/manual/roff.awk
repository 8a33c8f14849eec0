# Text that roff prints as it stands.
function literal(text,    result, i, c) {
    for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        result = result (c == "\\" ? "\\e" : c == "-" ? "\\-" : c == "'" ? "\\(aq" : c == "^" ? "\\(ha" : c)
    }
    return (result ~ /^\./ ? "\\&" : "") result
}
