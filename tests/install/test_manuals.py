"""The manual pages and the completions say what the programs and the documented settings say."""

import os
import re

import pytest
from installation import run

ASK_BASH = """
source /usr/share/bash-completion/bash_completion
__load_completion "${2%% *}"
compopt() { :; }
COMP_LINE=$2 COMP_POINT=${#2}
read -ra COMP_WORDS <<<"${2//=/ = }"
[[ $2 == *' ' ]] && COMP_WORDS+=('')
COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
$(complete -p "${COMP_WORDS[0]}" | cut -d' ' -f3) "${COMP_WORDS[0]}"
printf '%s\\n' "${COMPREPLY[@]}" >"$1"
"""

# Only an interactive zsh completes. This one types into it, and notes what is offered to compadd.
ASK_ZSH = """
cat >.zshrc <<'END'
fpath=($XDG_DATA_DIRS/zsh/*(/) $fpath)
autoload -U compinit && compinit -uD
compadd() {
    local -a offered
    (( ${@[(I)-[OAD]]} )) || { builtin compadd -O offered "$@"; print -rl -- $offered >>$OFFERS }
    builtin compadd "$@"
}
finish() { zle complete-word; exit }
zle -N finish && bindkey '^I' finish && unsetopt autolist && PS1='ready>'
END
zmodload zsh/zpty
export ZDOTDIR=$PWD OFFERS=$1
zpty shell zsh -di
zpty -r shell ignored '*ready>*'
zpty -wn shell "$2"$'\\t'
while zpty -r shell ignored; do :; done
"""


@pytest.fixture(scope="module")
def helps(unpacked):
    """Each command line, with its --help."""
    top = unpacked.omt("--help").stdout
    commands = re.findall(r"^  ([a-z][\w-]*) ", top, re.MULTILINE)
    assert {"reconstruct", "watch"} < set(commands)
    found = {"omt": top, "omtd": run(unpacked.prefix / "bin/omtd", "--help").stdout}
    return found | {f"omt {name}": unpacked.omt(name, "--help").stdout for name in commands}


@pytest.fixture(scope="module")
def documented_keys(unpacked):
    keys = set()
    for section, text in re.findall(r"## `\[(\w+)\]`([^#]*)", unpacked.find("settings.md").read_text()):
        for cell in re.findall(r"^\| (`.*?) \|", text, re.MULTILINE):
            keys |= {f"{section}.{name}" for name in re.findall(r"`(\w+)`", cell)}
    assert {"tracer.tau_s", "storage.state_dir"} < keys
    return keys


def manual(installation, name):
    wide = {"MANPATH": str(installation.prefix / "share/man"), "MANWIDTH": "2000", "LC_ALL": "C"}
    done = run("man", "--warnings=w", name, env=os.environ | wide)
    assert done.stderr == ""
    return done.stdout


def test_each_page_has_every_word_of_the_help(unpacked, helps):
    for command, text in helps.items():
        page = manual(unpacked, command.replace(" ", "-"))
        page = re.sub(r"omt-(\S+)\(1\)", r"\1", page)
        assert set(text.split()) - set(page.split()) == {"usage:"}, command


def test_the_settings_page_has_every_key(unpacked, documented_keys):
    page = manual(unpacked, "omt-settings")
    sections = dict(re.findall(r"\[(\w+)\]\n(.*?)(?=\[\w+\]\n|$)", page, re.DOTALL))
    assert [
        key for key in documented_keys if key.split(".")[1] not in sections[key.split(".")[0]].split()
    ] == []
    assert "one of wait, drop; default wait" in page


@pytest.fixture(params=["bash", "zsh"])
def complete(request, unpacked, tmp_path):
    """Gives what the shell offers for a line, in a folder that holds rig.ini and runs/."""
    (tmp_path / "runs").mkdir()
    (tmp_path / "rig.ini").touch()
    offers, script = tmp_path / ".offers", {"bash": ASK_BASH, "zsh": ASK_ZSH}[request.param]
    environment = {"PATH": f"{unpacked.prefix}/bin:/usr/bin", "XDG_DATA_DIRS": f"{unpacked.prefix}/share"}

    def ask(line):
        offers.write_text("")
        run(request.param, "-c", script, "ask", offers, line, cwd=tmp_path, env=environment, timeout=30)
        return set(offers.read_text().split())

    return ask


def test_commands_and_options_complete(complete, helps):
    assert complete("omt ") == {command.split()[1] for command in helps if " " in command}
    for command in "omt", "omtd", "omt reconstruct", "omt validate":
        assert complete(f"{command} --") == set(
            re.findall(r"(?:^ |,) (--[\w-]+)", helps[command], re.MULTILINE)
        )


@pytest.mark.parametrize("line", ["omtd --set ", "omt --set ", "omt watch --json --set ", "omt set "])
def test_keys_complete(complete, documented_keys, line):
    assert complete(line) >= {f"{key}=" for key in documented_keys}


@pytest.mark.parametrize(
    "line, expected",
    [
        ("omt --config rig.ini recons", {"reconstruct"}),
        ("omt set analysis.phase=", {"free", "locked", "flow"}),
        ("omtd --set analysis.phase=f", {"free", "flow"}),
        ("omtd --set camera.gain_file=ri", {"rig.ini"}),
        ("omtd --config ri", {"rig.ini"}),
        ("omt reconstruct ri", {"rig.ini"}),
        ("omt reconstruct --output r", {"runs"}),
        ("omt watch --count r", set()),
        ("omt calibrate c", {"camera"}),
        ("omt reference re", {"remove", "remove-dark"}),
        ("omt reference import ri", {"rig.ini"}),
    ],
)
def test_values_complete(complete, line, expected):
    assert complete(line) == expected
