"""A method is given a Material, and returns a Design."""

from dataclasses import dataclass
from typing import NamedTuple

from feedercast.kernels.codes import Inputs, Membership, Output, Update
from feedercast.kernels.layout import Reals
from feedercast.tools.training.material.calendar import Calendar
from feedercast.tools.training.material.series import Series

SPECIALITY = (0.2, 0.2, 0.3)  # for a working day before a day off, for one after, and extra for one between two


@dataclass(frozen=True)
class Material:
    """This is all that is known at training. The series is empty for a cold bundle."""

    series: Series
    calendar: Calendar


class Term(NamedTuple):
    """A fitted bank sees a signal as (signal - centre) / scale."""

    signal: int
    centre: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Clusters:
    centres: Reals  # [rules, premises]
    covariances: Reals  # [rules, premises, premises]
    masses: Reals
    errors: Reals


@dataclass(frozen=True, eq=False)
class Fit:
    """This is what training has found for a fitted bank. Its rules fire either by labels or by clusters."""

    target: Term
    regressors: tuple[Term, ...]
    premises: tuple[Term, ...]
    coefficients: Reals  # [rules, regressors, outputs]
    information: Reals | None = None  # [rules, regressors, regressors]; the ridge alone if None
    labels: Reals | None = None  # [rules, premises, LABEL_SIZE]
    clusters: Clusters | None = None


@dataclass(frozen=True)
class Bank:
    name: str
    inputs: Inputs
    membership: Membership
    rules: int
    memory_days: float
    ridge: float
    parent: str | None = None  # the bank whose forecast this one corrects
    update: Update = Update.RLS
    # Only fitted banks use the rest, and `layout.BANK` explains them.
    fit: Fit | None = None
    output: Output = Output.SLOT
    holidays: int = 0
    fuzziness: float = 0.0
    cluster_days: float = 0.0
    tolerance: float = 0.0
    rate: float = 0.0
    stress: float = 0.0


@dataclass(frozen=True)
class Design:
    banks: tuple[Bank, ...]
    mixes: bool = False  # otherwise the last bank forecasts alone
    speciality: tuple[float, float, float] = SPECIALITY
    practice_hours: tuple[int, ...] = (0, 5, 10, 15, 20)
    # The hours of lead at which a new mixer rule starts, and a new spread rule. A forecast's first slot has its own.
    lead_groups: tuple[int, ...] = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 23, 26, 30, 34, 40)
    lead_bands: tuple[int, ...] = (0, 2, 5, 12, 24)

    @property
    def is_fitted(self) -> bool:
        """Tell whether some bank was fitted to the whole history at once."""
        return any(bank.fit for bank in self.banks)
