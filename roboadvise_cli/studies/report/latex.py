"""Write results as LaTeX tables, for booktabs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from roboadvise_cli.results.result import Result
from roboadvise_cli.support.errors import listed, note, printable
from roboadvise_cli.support.files import MARK
from roboadvise_cli.support.wording import BASIS_POINTS, OutputFormat, TextTable

_HEADER = rf"""% Tables {MARK}. Read them in with \input, after \usepackage{{booktabs}}.
% Names in scripts other than Latin need LuaLaTeX or XeLaTeX, and a font that has them.
"""
_ROWS_A_PAGE, _LETTERS_A_LINE = 45, 70
_WAITING_TABLES = 12  # LaTeX holds only so many back, before it must be told to set them
_IN_PRINT = dict(zip(BASIS_POINTS, ("Yearly (bp)", "Asking (bp)", "Portfolio (bp)"), strict=True))
_PERCENTAGE = re.compile(r"-?[0-9][0-9.,]*%( ± [0-9.,]+)?")
_SIGNS = "approx neq infty rightarrow leftarrow leftrightarrow in sum sim varsigma"

_SPECIAL = {letter: "\\" + letter for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # this and the star could be taken as part of the end of the row before
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "«": r"$\ll$",
    "»": r"$\gg$",
    **{sign: f"$\\{name}$" for sign, name in zip("≈≠∞→←↔∈∑∼ς", _SIGNS.split(), strict=True)},
    "√": r"$\surd$",
}
_GREEK = re.compile("[α-ξπρσ-ωΓΔΘΛΞΠΣΦΨΩ]")
# What pdflatex sets with no further package: most accents, but not the ogonek, the thorn and a few more.
_PLAIN = re.compile("(?![ĄąĘęĮįŲųÐðÞþĐđĦħĸĿŀŉŊŋŦŧſ])[ -~¡-ž–—‘’“”…€•]")


def latex_tables(results: Sequence[Result], by_year: bool) -> str:
    """Return every table of the results as floats, each short enough for a page."""
    paper, labels = OutputFormat(500, whole=True, by_year=by_year), Counter[str]()
    floats = []
    for result in results:
        name = result._report_entry().name
        # A caption names its experiment by the title that was given, or where others stand beside it.
        experiment = (result.config and result.config.figure.title) or (name if len(results) > 1 else "")
        for shown in result._shown(paper):
            table = _with_units_in_headings(_without_empty_columns(shown))
            if experiment and not table.title.startswith(name):
                table = table._replace(title=f"{table.title.removesuffix('.')} ({experiment})")
            for first in range(0, len(table.rows), _ROWS_A_PAGE):
                labels[stem := re.sub("[^A-Za-z0-9]+", "-", name).strip("-")] += 1
                floats.append(_float(table, first, f"tab:{stem}-{labels[stem]}"))
    batches = (floats[first : first + _WAITING_TABLES] for first in range(0, len(floats), _WAITING_TABLES))
    text = _HEADER + "\n\\clearpage\n".join(map("".join, batches))
    if unknown := sorted(set(_PLAIN.sub("", text)) - {"\n"}):
        note(
            f"pdflatex may stop at {listed(unknown)}; compile with LuaLaTeX or XeLaTeX, "
            "and a font that has them"
        )
    return text


def _without_empty_columns(table: TextTable) -> TextTable:
    kept = [
        column
        for column in range(len(table.headings))
        if column < table.text_columns or any(row[column].strip("- ") for row in table.rows)
    ]
    rows = [[row[column] for column in kept] for row in (table.headings, *table.rows)]
    return table._replace(headings=rows[0], rows=rows[1:])


def _with_units_in_headings(table: TextTable) -> TextTable:
    """Return the table with capitals in its headings, and with a column's percent signs moved there."""
    headings = []
    columns = []
    for place, heading in enumerate(table.headings):
        cells = [row[place] for row in table.rows]
        heading = _IN_PRINT.get(heading, heading)
        if re.match("[a-z]{2}", heading):  # and no symbol, such as r
            heading = heading[0].upper() + heading[1:]
        filled = [cell for cell in cells if cell.strip("- ")]
        if heading and filled and all(_PERCENTAGE.fullmatch(cell) for cell in filled):
            heading += " (%)"
            cells = [cell.replace("%", "") for cell in cells]
        headings.append(heading)
        columns.append(cells)
    return table._replace(headings=headings, rows=list(map(list, zip(*columns, strict=True))))


def escaped(text: str) -> str:
    """Return the text such that LaTeX prints it as it is."""

    def letter(one: str) -> str:
        if not _GREEK.match(one):
            return _SPECIAL.get(one, one)
        name = unicodedata.name(one).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if one.isupper() else name}$"

    return re.sub("-(?=-)", "-{}", "".join(map(letter, " ".join(printable(text).split()))))


def _float(table: TextTable, first: int, label: str) -> str:
    """Return one table environment, with a page of rows from the row `first` on."""

    def line(cells: list[str]) -> str:
        names, numbers = cells[: table.text_columns], cells[table.text_columns :]
        signed = (re.sub("^-(?=[0-9])", "−", cell) for cell in numbers)
        return "    " + " & ".join(map(escaped, (*names, *signed))) + r" \\"

    rows = table.rows[first : first + _ROWS_A_PAGE]
    notes = table.note.splitlines()
    if any("±" in cell for row in rows for cell in row[table.text_columns :]) and "95" not in table.note:
        notes.insert(0, "A ± gives the 95% interval.")
    notes += [f"The CSV file has {table.left_out:,} more rows."] * bool(table.left_out)
    columns = "l" * table.text_columns + "r" * (len(table.headings) - table.text_columns)
    letters = sum(max(map(len, column)) for column in zip(table.headings, *rows, strict=True))
    size = "footnotesize" if letters <= _LETTERS_A_LINE else "scriptsize"
    lines = [
        r"\begin{table}[htbp]",
        rf"  \caption{{{escaped(table.title)}{' (continued)' * bool(first)}}}",
        rf"  \label{{{label}}}",
        rf"  \centering\{size}\setlength{{\tabcolsep}}{{3pt}}",
        rf"  \begin{{tabular}}{{{columns}}}",
        r"    \toprule",
        line(table.headings),
        r"    \midrule",
        *map(line, rows),
        r"    \bottomrule",
        r"  \end{tabular}",
        *([rf"  \par\smallskip\raggedright {escaped(' '.join(notes))}"] if any(notes) else []),
        r"\end{table}",
    ]
    return "\n" + "\n".join(lines) + "\n"
