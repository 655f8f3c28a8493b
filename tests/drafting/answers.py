"""Completing a draft as a user would."""


def fill_in(file, *answers):
    """The answers replace the open lines, in their order. None may be left over on either side."""
    lines = file.read_text(encoding="utf-8").splitlines()
    blanks = [number for number, line in enumerate(lines) if "FILL IN" in line and not line.startswith("#")]
    assert [lines[number].split()[0] for number in blanks] == [answer.split()[0] for answer in answers]
    for number, answer in zip(blanks, answers, strict=True):
        lines[number] = answer
    file.write_text("\n".join([*lines, ""]), encoding="utf-8")
