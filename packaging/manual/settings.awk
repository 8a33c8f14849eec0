# Turns the lines of list_settings into the rest of omt-settings(5).
{
    split($1, name, ".")
    if (name[1] != section)
        print ".SS [" (section = name[1]) "]"
    values = $4 == "" ? "one of " $3 : $3 == "" ? $4 : $4 ", or " $3
    print ".TP\n.B " name[2] "\n" literal(values ($2 == "" ? "" : "; default " $2))
}

END { print ".SH SEE ALSO\n.BR omt (1),\n.BR omtd (1)" }
