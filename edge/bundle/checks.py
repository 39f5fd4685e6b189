"""An engine checks no index, so a model and a state must pass these checks before it runs on them."""

from typing import Any

import numpy as np

from feedercast.edge.errors import BundleError
from feedercast.kernels.codes import (
    DAY,
    HOLIDAY,
    HOUR,
    LAPSE_DAYS,
    LARGEST_OFFSET,
    LAST_TIME,
    LEAST_PAST_DAYS,
    MOST_ARRAYS,
    MOST_BANKS,
    MOST_KNOWN,
    MOST_PAST_DAYS,
    MOST_PRACTICE_HOURS,
    MOST_PREMISES,
    MOST_REGRESSORS,
    MOST_RULES,
    MOST_SECTION,
    NEVER,
    SHORTEST_STEP,
    SIGNALS,
    WEATHER_KINDS,
    Condition,
    Inputs,
    Kind,
    Membership,
    Output,
    Update,
)
from feedercast.kernels.layout import (
    LABEL_SIZE,
    LEADS,
    MOST_EVENT_NAMES,
    PRACTICE_HORIZON_HOURS,
    REAL,
    SPECIALITY_WEIGHTS,
    Model,
    Struct,
    Structs,
)
from feedercast.kernels.sizes import STATE_SECTIONS, Buffer, count_of, is_optional, state_in, state_size

PLAIN_UPDATES = (Update.FROZEN, Update.RLS, Update.FIXED)


def require(holds: Any, what: str) -> None:
    if holds is not True and holds is not np.True_ and not np.asarray(holds).all():
        raise BundleError(f"invalid {what}")


def check_banks(banks: Structs) -> None:
    require(1 <= len(banks) <= MOST_BANKS, "number of banks")
    for index, row in enumerate(banks.tolist()):  # numpy is very slow to compare its numbers with an enum's
        bank: Struct = dict(zip(banks.dtype.names or (), row, strict=True))
        for field, codes in (("inputs", Inputs), ("membership", Membership), ("update", Update), ("output", Output)):
            if bank[field] not in list(codes):
                raise BundleError(f"bank {index} has {field} of kind {bank[field]}, which needs a later feedercast")
        require(1 <= bank["rules"] <= MOST_RULES, f"number of rules in bank {index}")
        lowest_parent = 0 if bank["inputs"] in (Inputs.RESIDUALS, Inputs.PARTS) else -1
        require(lowest_parent <= bank["parent"] < index, f"parent of bank {index}")
        require(bank["rules"] / 12 < bank["memory_days"] and 0 < bank["ridge"] < np.inf, f"tuning of bank {index}")
        if bank["inputs"] == Inputs.SIGNALS:
            check_fitted(bank, f"bank {index}")
        else:
            plain = bank["membership"] <= Membership.HOUR_TRIANGLES and bank["update"] in PLAIN_UPDATES
            unused = [bank[field] for field in ("output", "regressors", "premises", "holidays")]
            require(plain and not any(unused), f"kind of bank {index}")


def check_fitted(bank: Struct, name: str) -> None:
    clustered, daily = bank["membership"] == Membership.CLUSTERS, bank["output"] != Output.SLOT
    require(clustered or bank["membership"] == Membership.LABELS, f"kind of {name}")
    require(1 <= bank["regressors"] <= MOST_REGRESSORS and 1 <= bank["premises"] <= MOST_PREMISES, f"terms of {name}")
    require(0 <= bank["holidays"] <= HOLIDAY, f"holidays of {name}")
    require(bank["update"] != Update.FIXED, f"kind of {name}")
    require(bank["memory_days"] > 1 and 0 <= bank["stress"] < np.inf, f"tuning of {name}")
    require(not clustered or 1 < bank["fuzziness"] < np.inf, f"tuning of {name}")
    if bank["update"] == Update.EVOLVING:
        require(clustered and daily, f"kind of {name}")
        require(bank["cluster_days"] > 1 and bank["tolerance"] > 0, f"tuning of {name}")
    if bank["update"] == Update.EMOTIONAL:
        require(not daily, f"kind of {name}")
        require(0 < bank["rate"] < np.inf, f"tuning of {name}")


def check_terms(model: Model) -> None:
    terms, constants = model.terms, model.constants
    require(len(terms) == model.term_count, "number of terms")
    if not np.all((terms["signal"] >= 0) & (terms["signal"] < SIGNALS)):
        raise BundleError("a bank looks at a signal that needs a later feedercast")
    require(np.isfinite(terms["centre"]) & np.isfinite(terms["scale"]) & (terms["scale"] > 0), "terms")
    require(len(constants) == model.constant_count, "number of constants")
    require(np.isfinite(constants), "constants: some are not finite")
    _, widths, splits = constants[SPECIALITY_WEIGHTS:].reshape(-1, LABEL_SIZE).T
    require((widths > 0) & (splits >= 0), "labels")


def check_site(site: Struct) -> None:
    require(site["step"] >= SHORTEST_STEP and HOUR % site["step"] == 0, "step")
    require(0 <= site["phase"] < site["step"], "phase")
    require(0 <= site["weather"] < 2**WEATHER_KINDS, "weather inputs")
    require(site["mixes"] in (0, 1), "mixer")
    place = np.array([site["latitude"], site["longitude"]])
    require(np.isnan(place).all() or np.all(np.abs(place) <= (90, 180)), "latitude or longitude")
    require(0 <= site["profile_error"] < np.inf, "profile")


def check_shape(shape: Struct) -> None:
    require(shape["fixed_mixer"] in (0, 1), "shape")
    require(1 <= shape["practice_stride"] <= LEADS and 0 <= shape["event_names"] <= MOST_EVENT_NAMES, "shape")
    require(LEAST_PAST_DAYS <= shape["past_days"] <= MOST_PAST_DAYS, "history")
    require(1 <= shape["days_ahead"] <= LAPSE_DAYS, "days of inputs")
    require(0 <= shape["days_behind"] <= LAPSE_DAYS - shape["days_ahead"], "days of inputs")
    require(PRACTICE_HORIZON_HOURS <= shape["horizon_hours"] <= 24 * shape["days_ahead"], "horizon")


def check_inputs(inputs: Structs, site: Struct) -> None:
    """Check that the weather comes first, in its order, and includes every kind that the site declares."""
    kinds = inputs["kind"].tolist()
    if not all(0 <= kind <= max(Kind) for kind in kinds):
        raise BundleError("it has a kind of input that needs a later feedercast")
    weather = sorted({kind for kind in kinds if kind < WEATHER_KINDS})
    known = [kind for kind in kinds if kind >= WEATHER_KINDS]
    require(kinds == weather + known and len(known) <= MOST_KNOWN, "table of inputs")
    require(site["weather"] & ~sum(1 << kind for kind in weather) == 0, "table of inputs")
    amounts = inputs[inputs["kind"] == Kind.AMOUNT]
    require([np.isfinite(amounts[field]) for field in ("centre", "lowest", "highest", "bend")], "known input")
    require((amounts["scale"] > 0) & (amounts["low"] > 0) & (amounts["lowest"] <= amounts["highest"]), "known input")


def check_stored(stored: dict[str, Any]) -> None:
    """Check all that the model's sizes are worked out from."""
    site, hours, zone_times = stored["site"], stored["practice_hours"], stored["zone_times"]
    check_site(site)
    check_banks(stored["banks"])
    check_shape(stored["shape"])
    check_inputs(stored["inputs"], site)
    require(0 < len(zone_times) == len(stored["zone_offsets"]), "time zone")
    require(zone_times[1:] > zone_times[:-1], "time zone")
    require(np.abs(stored["zone_offsets"].astype(int)) <= LARGEST_OFFSET, "time zone")
    require(0 < len(hours) <= MOST_PRACTICE_HOURS and hours[0] >= 0 and hours[-1] < 24, "practice hours")
    require(hours[1:] > hours[:-1], "practice hours")
    for table in (stored["lead_groups"], stored["lead_bands"]):
        require(len(table) == LEADS and table[0] == 0 and np.isin(np.diff(table), (0, 1)).all(), "table of leads")
    require(len(stored["profile"]) == 7 * DAY // site["step"] and np.isfinite(stored["profile"]).all(), "profile")


def check_model(model: Model) -> None:
    require(model.site["mixes"] == 0 or model.places["row"][0] >= 0, "mixer")
    check_terms(model)
    codes, counts = model.sections["code"].tolist(), model.sections["count"].tolist()
    require(len(codes) <= MOST_ARRAYS and codes == sorted(set(codes)), "table of sections")
    require([0 <= code < 2**31 - 1 for code in codes] + [0 <= n <= MOST_SECTION for n in counts], "table of sections")
    declared = dict(zip(codes, counts, strict=True))
    for code, (name, section) in enumerate(STATE_SECTIONS.items()):
        fits = declared[code] == count_of(model, section) if code in declared else is_optional(model, section)
        require(fits, f"size of the section {name!r}")


def check_state(model: Model, buffer: Buffer) -> None:
    require(len(buffer) == state_size(model), "size of the state")
    state = state_in(model, buffer)
    clock, last_slot = state.clock, LAST_TIME // int(model.site["step"])
    slots = np.array([clock[name] for name in ("next", "good_until", "flat_since", "shift_since", "step_since")])
    slots = np.append(slots, state.practice_origins)
    require((slots == NEVER) | ((slots >= 0) & (slots <= min(clock["next"], last_slot))), "times in the state")
    require(0 <= clock["readings"] <= last_slot and 0 <= clock["doubts"] <= last_slot, "counts in the state")
    require(int(clock["condition"]) in list(Condition), "condition in the state")
    require(-1 <= clock["day"] <= LAST_TIME // DAY + 1, "day in the state")
    require(state.level["scale"] > 0, "level")
    known, ends = list(STATE_SECTIONS.values()), model.sections["count"].cumsum()
    for code, reals in zip(model.sections["code"], np.split(np.frombuffer(buffer, REAL), ends), strict=False):
        if code >= len(known) or known[code].may_miss:
            require(~np.isinf(reals), "history: some of it is infinite")
        elif not known[code].integers:
            require(np.isfinite(reals), "coefficients: some are not finite")
