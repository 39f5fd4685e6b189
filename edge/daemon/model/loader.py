"""Carry out the command `load_bundle`. It waits in the record until its reply, so a restart does not lose it."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.daemon.model import bundles
from feedercast.edge.daemon.model.bundle_trial import BundleTrial
from feedercast.edge.daemon.model.fold import Fold
from feedercast.edge.errors import explained
from feedercast.edge.record.database.files import is_storage_fault
from feedercast.edge.record.journal import Journal


class Loader:
    def __init__(
        self,
        settings: SiteConfig,
        journal: Journal,
        fold_of: Callable[[Bundle], Fold],
        conclude: Callable[[Bundle, Path, bool], None],
    ) -> None:
        """`conclude` gets the bundle, its file, and whether the site is to run on it."""
        self._settings = settings
        self._journal = journal
        self._fold_of = fold_of
        self._conclude = conclude
        self._order = journal.bundles.order()
        self._trial: BundleTrial | None = None

    @property
    def is_busy(self) -> bool:
        return self._order is not None

    def begin(self, command_id: str | None, file: str, only_if_better: bool) -> None:
        self._set_order({"id": command_id, "file": file, "only_if_better": only_if_better})

    def go_on(self, in_use: Bundle) -> dict[str, Any] | None:
        """Do one piece of the work, and return the reply after the last."""
        if (order := self._order) is None:
            return None
        try:
            with self._journal.all_or_nothing():
                outcome = self._work(in_use, self._settings.bundle.parent / order["file"], order["only_if_better"])
        except Exception as error:  # also the unforeseen, which would else be tried again without end
            if is_storage_fault(error):
                raise
            outcome = {"ok": False, "message": explained(error)}
        if outcome is None:
            return None
        self._set_order(None)
        return {"id": order["id"], **outcome}

    def _work(self, in_use: Bundle, file: Path, only_if_better: bool) -> dict[str, Any] | None:
        if self._trial is None:
            new = bundles.checked(load_bundle(file), self._settings, str(file))
            bundles.check_slots(self._journal, self._settings, new, str(file))
            if new.digest == in_use.digest:
                self._conclude(new, file, True)
                return {"ok": True, "message": f"running on the bundle {new.digest}"}
            self._trial = BundleTrial(self._journal, in_use, new, self._fold_of)
        if (comparison := self._trial.go_on()) is None:
            return None
        new, loads = self._trial.bundle, comparison.shows_better or not only_if_better
        self._conclude(new, file, loads)
        verdict = f"running on the bundle {new.digest}" if loads else "not loaded, as it is not shown to be better"
        return {"ok": loads, "message": f"{verdict}: {comparison.in_words(new.unit)}", "comparison": asdict(comparison)}

    def _set_order(self, order: dict[str, Any] | None) -> None:
        self._journal.bundles.set_order(order)
        self._order, self._trial = order, None
