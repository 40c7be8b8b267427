"""Proofs of the cores' control and of their shared arithmetic, with SymbiYosys and Yices."""

from collections.abc import Mapping

from . import arithmetic, basis, lane, ofdm, sage, schedules
from .properties import Proof
from .prover import Verdict, prove

__all__ = ["PROOFS", "Verdict", "prove"]

PROOFS: Mapping[str, Proof] = {
    "rounding": Proof(arithmetic.rounding, induction=1, reach=1),
    "division": Proof(arithmetic.division, induction=9, reach=10),
    "main_core": Proof(sage.main_core, induction=10, reach=60),
    "controller": Proof(lane.controller, induction=7, reach=50),
    "units": Proof(lane.units, induction=22, reach=24),
    "search": Proof(lane.search, induction=2, reach=212),
    "short_controller": Proof(schedules.short_controller, induction=7, reach=70),
    "bank": Proof(schedules.bank, induction=28, reach=40),
    "preview": Proof(schedules.preview, induction=2, reach=14),
    "ofdm_core": Proof(ofdm.ofdm_core, induction=12, reach=160),
    "ofdm_estimator": Proof(ofdm.ofdm_estimator, induction=6, reach=66),
    "basis_outputs": Proof(basis.basis_outputs, induction=6, reach=110),
    "receiver": Proof(basis.receiver, induction=6, reach=100),
}
