"""Users' names and messages as plain text, in each format that would otherwise read them as markup."""

import re
import unicodedata

_ASCII = str.maketrans(
    {"±": "+-", "×": "x", "²": "^2", "−": "-", "–": "-", "≥": ">=", "≤": "<=", "√": "sqrt ", "·": "-"}
)
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$#!]|(?<=www)\.|:(?=//|[\w+-]+:)|@|^[-+=](?!\d)")
_NUMBERED = re.compile(r"^\d+(?=[.)]( |$))")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*`"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "²": r"$^2$",
        "−": r"$-$",
        "–": "--",
        "†": r"\dag{}",
        "★": r"$\star$",
    }
)


def printable(text: str, *, lines: bool = False) -> str:
    """Control and invisible characters spelled out, so that none acts and no two names look alike.

    With ``lines``, line breaks are kept.
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or (lines and c == "\n") else ascii(c)[1:-1] for c in text)


def encodable(text: str, encoding: str) -> str:
    """What a terminal with this encoding can show: symbols in ASCII, and other characters spelled out."""

    def shown(character: str) -> str:
        try:
            character.encode(encoding)
        except UnicodeEncodeError:
            return character.translate(_ASCII).encode("ascii", "backslashreplace").decode()
        return character

    return text if text.isascii() else "".join(map(shown, text))


def csv_text(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before whatever could start a formula.

    It is for text alone, as it would turn a negative number into text. The ``csv`` module does the quoting.
    """
    text = printable(text, lines=True)
    # Some spreadsheets skip leading spaces, and read full-width signs as the ASCII ones.
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return "'" + text if start in ("=", "+", "-", "@") else text


def markdown_text(text: str) -> str:
    """One line of literal Markdown, safe in a table's cell."""
    text = _MARKDOWN.sub(r"\\\g<0>", printable(text).strip())
    return _NUMBERED.sub(r"\g<0>\\", text).translate(_ENTITIES)


def markdown_block(text: str) -> str:
    """A code block, with a fence that nothing inside can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{printable(text, lines=True)}\n{fence}"


def latex_text(text: str) -> str:
    """One line of literal LaTeX. What pdfLaTeX has no glyph for, beyond accented letters, is spelled out."""

    def known(character: str) -> bool:
        accented = "À" <= character <= "ÿ" and character not in "ÐÞðþ"
        return character.isascii() or accented or ord(character) in _LATEX

    return "".join(c if known(c) else ascii(c)[1:-1] for c in printable(text)).translate(_LATEX)
