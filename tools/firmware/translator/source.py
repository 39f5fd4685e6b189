"""A Source is a kernel's file with its comments. The functions here lay C text out."""

import ast
import io
import re
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from feedercast.tools.firmware.translator.values import TranslationError, Unsupported

WIDTH = 120
INDENT = "    "


class Source:
    def __init__(self, path: Path) -> None:
        self.path, text = path, path.read_text(encoding="utf-8")
        self.lines, self.tree = text.splitlines(), ast.parse(text, path)
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        self._comments = {each.start[0]: each.string[1:].strip() for each in tokens if each.type == tokenize.COMMENT}

    @contextmanager
    def at(self, node: ast.stmt) -> Iterator[None]:
        """Report what is refused within this block at that statement's line."""
        try:
            yield
        except Unsupported as error:
            raise TranslationError(f"{self.path}:{node.lineno}: {error}") from None

    def comments_until(self, line: int) -> list[str]:
        """Take the comments that are left up to that line."""
        return [self._comments.pop(number) for number in list(self._comments) if number <= line]

    def lead_in(self, node: ast.stmt) -> list[str]:
        """Return the blank line and the comments above a statement, as C."""
        above = self.comments_until(node.lineno - 1)
        return [""] * (not self.lines[node.lineno - len(above) - 2]) + comment("\n".join(above))

    def remark(self, line: int) -> str:
        """Return the comments up to that line, to end a line of C with."""
        return "".join(f" {text}" for text in comment("; ".join(self.comments_until(line))))


def comment(text: str | None) -> list[str]:
    if not text:
        return []
    first, *rest = text.replace("*/", "* /").replace("/*", "/ *").splitlines()
    lines = [f"/* {first}", *(f" * {line}".rstrip() for line in rest)]
    return [*lines[:-1], f"{lines[-1]} */"]


def wrapped(line: str) -> list[str]:
    """Break a long line of code after a comma or an operator, within as few brackets as can be."""
    indent = line[: len(line) - len(line.lstrip())]
    if len(line) <= WIDTH or line.lstrip().startswith(("/*", "* ", "ROW(")):
        return [line]
    if line.endswith("*/"):
        code, _, remark = line.partition(" /*")
        return [f"{indent}/*{remark}", *wrapped(code)]
    lines = []
    while len(line) > WIDTH:
        breaks = [found.end() for found in re.finditer(r"(,| [-+*/?:<>]| &&| \|\|) ", line[: WIDTH + 1])]
        late = [end for end in breaks if end > WIDTH // 2] or breaks or [len(line)]
        end = min(reversed(late), key=lambda end: line[:end].count("(") - line[:end].count(")"))
        lines.append(line[:end].rstrip())
        line = indent + 2 * INDENT + line[end:]
    return [*lines, line]
