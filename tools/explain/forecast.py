"""Take a forecast apart into what each group of inputs gave, and what each bank gave."""

from collections.abc import Collection

import pandas as pd

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.tables import as_text
from feedercast.kernels.codes import Part


def explain(forecast: Forecast, bundle: Bundle, taken: Collection[str] = ()) -> pd.DataFrame:
    """Return a row for each slot, in the site's unit. The forecast is either of two sums:

    usual + calendar + weather + recent_load + correction
    usual + the columns bank_NAME + correction

    Both also take a column for each known input and event. The correction is from the latest readings, similar days
    and the bounds. One whose name is `taken` by another column of the table gets its kind after it.
    """
    others, columns = {*taken, *(f"bank_{name}" for name in bundle.bank_names)}, {}
    for name, part in forecast.parts.items():
        kind = "input" if name in bundle.known else "event"
        columns[as_text(f"{name} ({kind})" if name in others else name)] = part

    # A bank adds to its parent, so what it adds also counts through every bank that builds on it.
    outputs, weights = forecast.bank_parts.sum(axis=2), forecast.bank_weights.copy()
    parents = bundle.model.banks["parent"].tolist()
    for bank, parent in reversed(list(enumerate(parents))):
        if parent >= 0:
            weights[:, parent] += weights[:, bank]
    for bank, (name, parent) in enumerate(zip(bundle.bank_names, parents, strict=True)):
        base = outputs[:, parent] if parent >= 0 else forecast.bank_parts[:, bank, Part.PROFILE]
        columns[f"bank_{name}"] = weights[:, bank] * (outputs[:, bank] - base)
    return pd.DataFrame(columns)
