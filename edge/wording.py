"""Format amounts, chances and steps for a sentence or a table."""


def amount_text(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def chance_text(chance: float) -> str:
    """A forecast is never certain, so this never says 100%."""
    return ">99%" if chance >= 0.995 else f"{chance:.0%}"


def step_text(change: float, unit: str, time: str, until: str | None) -> str:
    text = f"the load {'rose' if change > 0 else 'fell'} by {amount_text(abs(change))} {unit} at {time}"
    return f"{text}, until {until}" if until else text
