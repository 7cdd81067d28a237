"""Split BIF text into its blocks: standard BIF, and the dialect of Poon's and Chen's programs."""

import re
from typing import NamedTuple, NoReturn

from pgm_facets.data.messages import quote
from pgm_facets.readwrite.model_limits import check_state_count, check_variable_count

_BLANKS = re.compile(r"(?:\s++|//[^\r\n]*+|/\*.*?\*/)*+", re.DOTALL)
_WORD = r'(?:[^\s"{}()\[\],;|/]++|/(?![/*]))++'
_TOKEN = re.compile(rf'"[^"\r\n]*+"|{_WORD}|/\*|.|$', re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", re.ASCII)
_PROPERTY = re.compile(r'(?:"[^"\r\n]*+"|[^;])*+')
# pgmpy writes names without quotes, whatever they hold, so a name runs up to its delimiter.
_BARE_NAME = re.compile(r"(?:[^{},;|\r\n()/]|/(?![/*])|\([^()\r\n]*+\))++")


class Variable(NamedTuple):
    """A `variable` block. A continuous variable has no states."""

    name: str
    states: list[str] | None
    line: int


class Entry(NamedTuple):
    """A statement of a `probability` block: "table", "default", or the "row" of `states`."""

    kind: str
    states: tuple[str, ...]  # of the parents
    numbers: list[float]
    line: int


class Probability(NamedTuple):
    """A `probability` block."""

    children: list[str]
    parents: list[str]
    entries: list[Entry]
    line: int


def parse(text: str) -> tuple[list[Variable], list[Probability]]:
    """The blocks of a file, in order."""
    tokens = _Tokens(text)
    variables: list[Variable] = []
    probabilities: list[Probability] = []
    while tokens.current:
        keyword = tokens.expect("network", "variable", "probability")
        if keyword == "network":
            _network(tokens)
        elif keyword == "variable":
            variables.append(_variable(tokens))
        else:
            probabilities.append(_probability(tokens))
        check_variable_count(max(len(variables), len(probabilities)))
    return variables, probabilities


class _Tokens:
    """A cursor on the text. `current` is the next token, or "" at the end."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = 0
        self.line = 1
        self._move_to(0)

    def _match(self, pattern: re.Pattern[str], position: int) -> str:
        match = pattern.match(self._text, position)
        return match[0] if match else ""

    def _move_to(self, position: int) -> None:
        start = position + len(self._match(_BLANKS, position))
        self.line += self._text.count("\n", self._start, start)
        self._start, self.current = start, self._match(_TOKEN, start)
        if self.current in ('"', "/*"):
            raise ValueError(f"line {self.line}: this {self.current} is never closed.")

    def take(self, pattern: re.Pattern[str] | None = None) -> str:
        """Consume the next token, or else what `pattern` matches from its start."""
        taken = self.current if pattern is None else self._match(pattern, self._start)
        self._move_to(self._start + len(taken))
        return taken

    def accept(self, token: str) -> bool:
        return self.current == token and bool(self.take())

    def expect(self, *tokens: str) -> str:
        if self.current not in tokens:
            self.fail(" or ".join(map(repr, tokens)))
        return self.take()

    def fail(self, expected: str) -> NoReturn:
        found = f"found {quote(self.current)}" if self.current else "the file ends"
        raise ValueError(f"line {self.line}: expected {expected}, but {found}.")

    def name(self) -> str:
        if self.current.startswith('"'):
            return self.take()[1:-1]
        return self.take(_BARE_NAME).strip() or self.fail("a name")

    def names(self) -> list[str]:
        """Names that are separated by commas or, if quoted, by blanks."""
        names = [self.name()]
        while self.accept(",") or self.current.startswith('"'):
            names.append(self.name())
            check_variable_count(len(names))
        return names

    def numbers(self) -> list[float]:
        """The numbers up to the next semicolon."""
        numbers: list[float] = []
        while not (numbers and self.accept(";")):
            if not _NUMBER.fullmatch(self.current):
                self.fail("a number or ';'" if numbers else "a number")
            numbers.append(float(self.take()))
            self.accept(",")
        return numbers

    def skip_properties(self) -> None:
        while self.current == "property":
            self.take(_PROPERTY)
            self.expect(";")


def _network(tokens: _Tokens) -> None:
    if tokens.current != "{":
        tokens.name()
    tokens.expect("{")
    tokens.skip_properties()
    tokens.expect("}")


def _variable(tokens: _Tokens) -> Variable:
    line, name, states = tokens.line, tokens.name(), None
    tokens.expect("{")
    tokens.skip_properties()
    tokens.expect("type")
    if tokens.expect("discrete", "continuous") == "discrete":
        states = _states(tokens, name)
    tokens.expect(";")
    tokens.skip_properties()
    tokens.expect("}")
    return Variable(name, states, line)


def _states(tokens: _Tokens, variable: str) -> list[str]:
    whose = f"line {tokens.line}: {quote(variable)}"
    tokens.expect("[")
    if not re.fullmatch("[0-9]{1,18}", tokens.current):
        tokens.fail("the number of states")
    count = int(tokens.take())
    check_state_count(count, whose)
    tokens.expect("]")
    tokens.expect("{")
    is_bare, states = not tokens.current.startswith('"'), tokens.names()
    if is_bare and len(states) == 1 < count:  # the oldest BIF files have no commas
        states = states[0].split()
    tokens.expect("}")
    if len(states) != count or len(set(states)) != count:
        raise ValueError(
            f"{whose} declares {count} states, but lists {len(set(states))} different."
        )
    return states


def _probability(tokens: _Tokens) -> Probability:
    line = tokens.line
    tokens.expect("(")
    children = tokens.names()
    parents = tokens.names() if tokens.accept("|") else []
    tokens.expect(")")
    tokens.expect("{")
    entries = []
    tokens.skip_properties()
    while not tokens.accept("}"):
        entry_line, kind = tokens.line, tokens.expect("table", "default", "(", "}")
        states: tuple[str, ...] = ()
        if kind == "(":
            kind, states = "row", tuple(tokens.names())
            tokens.expect(")")
        entries.append(Entry(kind, states, tokens.numbers(), entry_line))
        tokens.skip_properties()
    return Probability(children, parents, entries, line)
