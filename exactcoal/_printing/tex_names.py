"""Users' names in LaTeX. Whatever they hold is typeset, and never run as a command."""

import re
import unicodedata

from .._support.errors import shown

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "
    "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_COMMANDS = {name: "\\" + name for name in _GREEK.split()} | {"lamda": r"\lambda"}
_COMMANDS |= {
    unicodedata.lookup(f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper()}"): command
    for name, command in _COMMANDS.items()
    if name.lower() != "lambda"
}
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_POWER = r"(?<=[\w)\]}])(?:\^|\*\*)(-?[^\W_]+|\(-?[^\W_]+\)|\{-?[^\W_]+\})(?![\^_]|\*\*)"
_ACCENTED = "àáâãäåçèéêëìíîïñòóôõöøùúûüýÿß"


def text_latex(text: str) -> str:
    """Any text, for use in mathematics."""

    def character(c: str) -> str:
        if c in _COMMANDS:
            return f"${_COMMANDS[c]}$"
        plain = (c.isascii() and c.isprintable()) or c.lower() in _ACCENTED
        return _ESCAPES.get(c, c) if plain else f"[U+{ord(c):04X}]"

    return rf"\text{{{''.join(map(character, text))}}}"


def symbol_latex(name: str) -> str:
    """A symbol's name: Greek letters by name, with a subscript after an underscore or of trailing digits."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_\{([^\W_]+)\}|_([^\W_]+)|([0-9]+))?('*)", name.removeprefix("\\"))
    if match is None or (name.startswith("\\") and match[1] not in _COMMANDS):
        return text_latex(name)
    subscript = match[2] or match[3] or match[4]
    return _word(match[1]) + (f"_{{{_word(subscript)}}}" if subscript else "") + match[5]


def _word(word: str) -> str:
    if word.isascii() and (len(word) == 1 or word.isdigit()):
        return word
    return _COMMANDS.get(word) or text_latex(word)


def formula_latex(text: str) -> str:
    """Plain text such as `E[T_MRCA]` or `P(1, t)`: names, numbers, brackets and signs."""
    bare = re.sub(r"(?<=[^\W_])_\{[^\W_]+(?:[,+-] ?[^\W_]+)*\}", "_x", text)
    if not re.fullmatch(r"[\w ,()\[\]+\-/*'=]*", re.sub(_POWER, "", bare)) or re.search(r"\w +\w", text):
        return text_latex(text)

    text = re.sub(r"(?<=\w)\*(?=[^\W\d])", " ", text)

    def typeset(match: re.Match) -> str:
        if match[1]:
            return symbol_latex(match[1]) + "_{" + re.sub(r"\w+", lambda word: _word(word[0]), match[2]) + "}"
        return r"\mathrm{E}[" if match[0] == "E[" else symbol_latex(match[0])

    text = re.sub(_POWER, lambda power: "^{" + power[1].strip("{}") + "}", text)
    return re.sub(r"E\[|([^\W_]+)_\{(.*?)\}|(?![0-9])\w+'*", typeset, text)


def entry_latex(name: str, indices: tuple[int, ...]) -> str:
    """The name of one entry. Letters that stand for its indices, as in `E[xi_i]` or `P(n, t)`, give way to them."""
    letters = ", ?".join(["[ijkln]"] * len(indices))
    numbers = ",".join(map(str, indices))
    for pattern, entry in (
        (rf"_\{{{letters}\}}|_[ijkln]{{{len(indices)}}}\b", f"_{{{numbers}}}"),
        (rf"\({letters}\b", f"({numbers}"),
    ):
        if re.search(pattern, name):
            return formula_latex(re.sub(pattern, entry, name))
    side = formula_latex(name)
    return f"{side if re.fullmatch(r'[^_^()]*', side) else f'({side})'}_{{{numbers}}}"


def state_latex(state: object) -> str:
    """Counts as they are, and any other state as text."""
    text = shown(state) if not isinstance(state, str) else state
    return text if re.fullmatch(r"[-0-9(), ]+", text) else text_latex(text)
