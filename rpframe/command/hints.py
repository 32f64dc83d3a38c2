"""The library's hints name Python's arguments. Here they are respelt as the options for them."""

import re

from rpframe.command.options import READING, SETTABLE

_KEYWORD = rf"(?<=[ (])({'|'.join((*READING, 'fbar', 'exponent', 'species'))})="
_SETTING = rf"(?:{'|'.join(SETTABLE)})=[\w.]+"
_RESPELT = (
    (r'(?<= )columns=\{"(\w+)": ("[^"]*"|\.\.\.)\}', r"--columns \1=\2"),
    (r'\.rp\.prepare\((\w+)=("[^"]*")\)', r"--columns \1=\2"),
    (rf"\.with_columns\(({_SETTING}), ({_SETTING})\)", r"--set \1 --set \2"),
    (rf"\.with_columns\(({_SETTING})\)", r"--set \1"),
    (r"(?<= or )\.with_columns\(\w+=\.\.\.\)", "add a file of it to the folder"),
    (r'\.filter\(pl\.col\("age"\) >= (\d+)\)', r"--youngest \1"),
    (r"(?<= )fbar=\((\w+), (\w+)\)", r"--fbar \1-\2"),
    (r'(?<= )missing=float\("inf"\)', "--missing inf"),
    (r"(?<= )missing=\[(-?[\d.]+), (-?[\d.]+)\]", r"--missing \1 --missing \2"),
    (r"\boverwrite=True", "--overwrite"),
    (r"\.rp\.check\(\)", '"rpframe check"'),
    (r"pass a dict such as .*read_matrix", "give the folder that has a file for each quantity"),
    (r"(?<=use )(read_series|read_datras)\b", r"rp.\1 in Python; the command needs numbers at age"),
    (_KEYWORD + r"""(?=["'\d-])""", r"--\1 "),
    (_KEYWORD + r"(?=[ ,;.]|$)", r"--\1"),
)


def as_options(message: str) -> str:
    """A message that someone who does not write Python can act on."""
    for pattern, option in _RESPELT:
        message = re.sub(pattern, option, message)
    return message.replace("\n\nHint", "\nHint")
