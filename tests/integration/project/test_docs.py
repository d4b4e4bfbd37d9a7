"""The manual and the completions keep up with the programs."""
import re
import subprocess

from lab import BUILD, IGMPHCTL, IGMPHD, ROOT


def source(name):
    return (ROOT / name).read_text()


def page(name):
    return re.sub(r"\\f[BIRP]|\\&", "", (BUILD / "man" / name).read_text()).replace("\\-", "-")


def missing(words, text):
    assert len(words) >= 5
    return {word for word in words if not re.search(rf"(?<![\w-]){word}(?![\w-])", text)}


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def flags(name):
    return ["--" + flag for flag in re.findall(r'\{"([a-z-]+)", \w+_argument', source(name))]


VERBS = re.findall(r"&verb_(\w+)", source("src/igmphctl/verbs.c"))
OPTIONS = sorted({"--" + name for path in (ROOT / "src/igmphctl").rglob("*.[ch]")
                  for name in re.findall(
                      r'(?:OPTION_\w+\(|tables, |\{ ?(?=\S+ OPTION_IS_))"([a-z-]+)"',
                      path.read_text())})
COMPLETIONS = [source("conf/igmphctl.bash"), source("conf/igmphctl.zsh")]


def test_every_verb_and_flag_is_in_the_manual_the_help_and_the_completions():
    helps = output(IGMPHCTL, "--help") + "".join(output(IGMPHCTL, v, "--help") for v in VERBS)
    pages = "".join(page(path.stem) for path in ROOT.glob("man/igmphctl*.scd"))
    for text in pages, helps, *COMPLETIONS:
        assert missing(VERBS + OPTIONS, text) == set()
    assert missing([rf"\*{verb}\*" for verb in VERBS], source("man/igmphctl.1.scd")) == set()
    for text in page("igmphd.8"), output(IGMPHD, "--help"), *COMPLETIONS:
        assert missing(flags("src/igmphd/main.c"), text) == set()


def test_every_config_key_is_in_the_manual_and_the_example():
    keys = re.findall(r'\{"([A-Z]\w+)", (?:parse_|IN_)',
                      source("src/lib/config/settings.c") + source("src/lib/config/parse.c"))
    assert {key for key in keys if f"\n*{key}=*" not in source("man/igmphd.conf.5.scd")} == set()
    assert missing(keys, source("conf/igmphd.conf")) == set()


def test_every_counter_finding_and_message_id_is_documented(host):
    host.ctl("join", "239.1.1.1")
    for text in page("igmphctl.1"), source("src/lib/varlink/io.igmphd.host.varlink"):
        assert missing(host.status()["counters"], text) == set()
    checks = re.findall(r'\{"([a-z-]+)", \w+, CHECK_', source("src/igmphd/checks/checks.c"))
    ends = re.findall(r'\[CAUSE_\w+\] = \{"([a-z-]+)"',
                      source("src/igmphctl/doctor/stages/stages.c"))
    notes = re.findall(r'(?:notes, |\{)"([a-z-]+)"', source("src/igmphctl/doctor/stream_notes.c"))
    rows = re.findall(r"^\| ([a-z-]+) \|", source("docs/troubleshooting.md"), re.M)
    assert sorted(rows) == sorted({*checks, *ends, *notes})
    for verb, *shared in ("measure", "timings"), ("emulate", "timings"), ("neighbours",):
        reports = "".join(source(f"src/igmphctl/switchtest/{name}_report.c")
                          for name in (verb, *shared))
        assert missing(re.findall(r'notes, "([a-z-]+)"', reports),
                       page(f"igmphctl-{verb}.1")) == set()
    scan = "".join(path.read_text() for path in ROOT.glob("src/igmphctl/scan/*.c"))
    assert missing(re.findall(r'notes, "([a-z-]+)"', scan), page("igmphctl-scan.1")) == set()
    message_ids = re.findall(r"[0-9a-f]{32}", source("src/lib/base/log.c"))
    assert missing(message_ids, page("igmphd.8")) == set()


def test_each_format_has_an_example_that_is_read_as_that_format():
    formats = re.findall(r'\[LIST_\w+\] = \{"(\w+)"', source("src/lib/lists/read.c"))[1:]
    sections = dict(part.split("\n", 1) for part in source("man/igmphd-lists.5.scd").split("\n## "))
    assert len(formats) > 5
    for name in formats:
        examples = sections[name].split("```")[1::2]
        assert examples
        for example in examples:
            done = subprocess.run([IGMPHCTL, "join", "--dry-run", "-f", "-",
                                   *["--format", name] * (name == "scan")],
                                  input=example, capture_output=True, text=True, check=True)
            assert f"read as {name};" in done.stderr and "skipped" not in done.stderr


def test_every_test_that_the_docs_cite_exists():
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.*"))
    cited = re.findall(r"`(test_\w+)`", "".join(p.read_text() for p in ROOT.glob("docs/*.md")))
    assert missing(cited, tests) == set()


def test_every_file_and_page_that_the_docs_cite_exists():
    files = [str(path) for top in ("src", "tests", "man", "conf", "scripts", "debian")
             for path in (ROOT / top).rglob("*")]
    for path in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        cited = re.findall(r"`([\w/.-]+\.(?:[ch]|py|scd|varlink))`", path.read_text())
        assert [name for name in cited if not any(f.endswith("/" + name) for f in files)] == []
        links = re.findall(r"\]\(([\w/.-]+)[#)]", path.read_text())
        assert [name for name in links if not (path.parent / name).exists()] == []


def test_bash_completes_verbs_and_the_flags_of_a_verb():
    def complete(*words):
        return output("bash", "-c", '. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _igmphctl;'
                      'echo "${COMPREPLY[@]}"', ROOT / "conf/igmphctl.bash", "igmphctl", *words)

    assert complete("l").split() == ["leave", "list"]
    assert complete("-j", "join", "--h").split() == ["--hold", "--help"]
