"""The result of `emulate` for outputs that share components."""

from functools import cached_property
from typing import Any

import numpy as np

from .._analysis.loo import LeaveOneOut
from .._caveats.accuracy import Errors, errors_of
from .._caveats.caveat import Caveat
from .._caveats.values import constants
from .._common.arrays import norm
from .._inputs.runs import Runs
from .._workflows.fields.emulation import Shared, one_unit
from .emulator import Emulator

_FAINT = 0.1
"""Relative errors are taken against at least this share of a field's overall spread."""


class SharedEmulator(Emulator):
    """An `Emulator` whose models are those of a few components, and of the runs' landmarks."""

    def __init__(
        self, *, summary: str, alignment: np.ndarray | None, spread: float, **emulator: Any
    ) -> None:
        """`spread` is the root of the outputs' mean variance, or 0 if their units may differ."""
        super().__init__(**emulator)
        self._summary, self._alignment, self._spread = summary, alignment, spread

    @classmethod
    def of(cls, shared: Shared, runs: Runs, seed: int) -> "SharedEmulator":
        y = runs.y[~np.isnan(runs.y[:, 0])]
        spread = float(norm((y - y.mean(axis=0)).ravel()) / np.sqrt(y.size)) * one_unit(runs)
        parts = dict(shared.emulated._asdict(), runs=runs, seed=seed)
        return cls(summary=shared.summary, alignment=shared.alignment, spread=spread, **parts)

    def _parts(self) -> dict[str, Any]:
        own = {"summary": self._summary, "alignment": self._alignment, "spread": self._spread}
        return super()._parts() | own

    def _subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> "SharedEmulator":
        alignment = None if self._alignment is None or not shape else self._alignment[:, outputs]
        parts = self._parts() | super()._subset(outputs, shape)._parts()
        parts["alignment"] = alignment
        return SharedEmulator(**parts)

    @property
    def alignment(self) -> np.ndarray | None:
        return None if self._alignment is None else self._alignment.copy()

    @property
    def description(self) -> str:
        return f"{super(Emulator, self).description}; {self._summary}"

    def _relative_errors(self, least: float) -> np.ndarray:
        """Each output's error, over its standard deviation or over `least` if that is larger."""
        whole = ~np.isnan(self._runs.y[:, 0])
        y = self._runs.y[whole]
        unit = np.maximum(norm((y - y.mean(axis=0)).T), least * np.sqrt(len(y)))
        return norm((self._predicted[whole] - y).T) / np.where(unit > 0, unit, 1)

    def loo(self) -> LeaveOneOut:
        """How well each run is predicted from the others. Repeated runs are left out together.

        On a curve, map or volume, the error at a point that hardly varies is relative to a tenth
        of the field's overall standard deviation. The alignment has seen every run.
        """
        errors = self._relative_errors(_FAINT * self._spread)
        return super().loo()._replace(relative_rmse=self._by_output(errors))

    @cached_property
    def _errors(self) -> Errors:
        outputs = np.flatnonzero(self.varies)
        # Half of a curve may stand still, and that half must not vouch for the other.
        moving = np.nanmax(self._runs.y, axis=0) - np.nanmin(self._runs.y, axis=0) >= self._spread
        fair = moving[outputs] if moving.any() else None
        return errors_of(outputs, self._relative_errors(self._spread)[outputs], fair)

    def _remark(self) -> str:
        remark = "Points that vary little are judged against the overall standard deviation."
        return remark * (self._spread > 0)

    def _own_caveats(self, found: list[Caveat]) -> list[Caveat]:
        still = self._runs.grid is not None and self._surrogate.constant.any()
        return super()._own_caveats(found) + (constants(self._runs) if still else [])

    def _advice(self) -> str:
        hint = " If they are one curve whose features move, pass its times or positions as grid."
        return super()._advice() + hint * (self._spread == 0)
