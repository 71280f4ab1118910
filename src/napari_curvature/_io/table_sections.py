"""Tell a file with several matrices from one matrix with a remark between its rows."""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

EMPTY = ' \t;,"'
SEVERAL_MATRICES = (
    "it is ambiguous whether it holds one matrix or several, as {}; save each in a file of its own."
)
_COMMENT = re.compile(r'[ "]*(%|#(?!N/A|[A-Z/0]+[!?]))')


class Section(NamedTuple):
    comments: list[str]
    lines: list[str]


def is_comment(line: str) -> bool:
    """A row that starts with a spreadsheet's error, such as #DIV/0!, is none."""
    return bool(_COMMENT.match(line))


def sections_of(lines: list[str]) -> list[Section]:
    """Return each run of lines with the comments above it."""
    sections, comments = [], []
    for are_comments, group in groupby(lines, is_comment):
        run = list(group)
        if are_comments:
            comments += run
        elif any(line.strip(EMPTY) for line in run):
            sections.append(Section(comments, run))
            comments = []
    return sections


def refuse_repeated_headings(sections: list[Section], comments: list[str]) -> None:
    """Equal blocks with one like comment each, such as "# slice 2", are planes of a stack."""
    if len(sections) < 2:
        return
    heights = {sum(bool(line.strip(EMPTY)) for line in section.lines) for section in sections}
    kinds = Counter(re.sub(r"[-+.\d]+|[:=].*", "", comment).strip() for comment in comments)
    if len(heights) == 1 and heights != {1} and len(sections) in kinds.values():
        reason = f"comments divide it into {len(sections)} equal blocks"
        raise ValueError(SEVERAL_MATRICES.format(reason))
