"""From the acceptance condition of an HOA file to parity colours."""

from .hoa_tokens import Tokens

# A constant, ("Inf" or "Fin", set), or ("&" or "|", operands).
Condition = bool | tuple[str, int] | tuple[str, list["Condition"]]

REWRITE = (
    "Give the objective as `ltl`, or rewrite the file in Python with the `ltl` extra: "
    "spot.automaton('old.hoa').postprocess('parity', 'deterministic').save('new.hoa')."
)
_NOT_PARITY = "the acceptance is not Büchi, co-Büchi or parity"


def _join_conditions(op: str, operands: list[Condition]) -> Condition:
    return operands[0] if len(operands) == 1 else (op, operands)


def _fix(condition: Condition, mark: int, seen: bool) -> Condition:
    """`condition` simplified, once it is known whether `mark` is seen infinitely often."""
    if isinstance(condition, bool):
        return condition
    op, operands = condition
    if isinstance(operands, int):
        return seen == (op == "Inf") if operands == mark else condition
    parts, decisive = [_fix(operand, mark, seen) for operand in operands], op == "|"
    if any(part is decisive for part in parts):
        return decisive
    parts = [part for part in parts if not isinstance(part, bool)]
    return _join_conditions(op, parts) if parts else not decisive


def _read_condition(tokens: Tokens, sets: int) -> Condition:
    def atom(depth: int) -> Condition:
        token = tokens.next()
        if token in ("t", "f"):
            return token == "t"
        if token == "(":
            condition = tokens.formula(atom, _join_conditions, depth + 1)
        elif token in ("Inf", "Fin") and tokens.take("(") and tokens.peek() != "!":
            condition = (token, tokens.integer(sets))
        else:
            raise tokens.fault(_NOT_PARITY, REWRITE)
        tokens.expect(")")
        return condition

    return tokens.formula(atom, _join_conditions)


def read_colors(tokens: Tokens, sets: int) -> dict[int | None, int]:
    """The colour of each acceptance set. None stands for an unmarked edge.

    A parity condition, in any convention, is one where each set in turn decides on its own.
    """
    condition = _read_condition(tokens, sets)
    verdicts: dict[int, bool] = {}
    while not isinstance(condition, bool):
        for mark in set(range(sets)) - set(verdicts):
            if isinstance(verdict := _fix(condition, mark, True), bool):
                verdicts[mark], condition = verdict, _fix(condition, mark, False)
                break
        else:
            raise tokens.fault(_NOT_PARITY, REWRITE)
    color = 0 if condition else 1
    colors: dict[int | None, int] = {None: color}
    for mark, accepting in reversed(verdicts.items()):
        if color % 2 == accepting:
            color += 1
        colors[mark] = color
    return colors
