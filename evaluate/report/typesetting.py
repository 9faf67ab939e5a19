"""Tables as Markdown and as LaTeX. The first of the ``rows`` is the heading."""

import re
from collections.abc import Sequence

_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "<": "$<$",
    ">": "$>$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "²": "$^2$",
    "\n": " ",
}


def as_markdown(title: str, rows: Sequence[Sequence[str]], n_summaries: int) -> str:
    """The last ``n_summaries`` rows, such as a mean, have their names in bold."""

    def plain(text: str) -> str:
        return re.sub(r"[\\|*_`<\[]", r"\\\g<0>", text).replace("\n", " ")

    lines = [list(map(plain, row)) for row in rows]
    for line in lines[len(lines) - n_summaries :]:
        line[0] = f"**{line[0]}**"
    lines.insert(1, [":--", *["--:"] * (len(rows[0]) - 1)])
    return f"## {plain(title)}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(title: str, rows: Sequence[Sequence[str]], n_summaries: int) -> str:
    """For the package booktabs. A rule parts the last ``n_summaries`` rows from the others."""
    escapes = str.maketrans(_IN_LATEX)
    head, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in rows)
    if n_summaries:
        body.insert(len(body) - n_summaries, r"\midrule")
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{title.translate(escapes)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "".join(f"{line}\n" for line in lines)
