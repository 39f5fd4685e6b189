"""Amounts and chances as a sentence or a table shows them."""


def amount_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def chance_text(chance: float) -> str:
    """A forecast is never certain, so this never says 100%."""
    return ">99%" if chance >= 0.995 else f"{chance:.0%}"
