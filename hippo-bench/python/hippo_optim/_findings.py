"""What `verify` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._display import Shown, Table, sheet_of


@dataclass
class Finding:
    """One claim's verdict on one instance."""

    id: str
    statement: str
    standing: str
    """Whether it is `proved` or `refuted` in general."""
    verdict: str
    """`holds`, `violated` or `not-applicable`."""
    reason: str | None
    """Why it does not apply."""
    details: dict[str, Any] = field(repr=False)
    """All its keys in the JSON of the `hippo verify` command."""


@dataclass(repr=False)
class Findings(Shown):
    """The verdict on every claim. `findings["lemma-1"]` picks one."""

    claims: list[Finding]
    _sheet: Sequence[str | Table] = field(default=(), compare=False)

    @classmethod
    def _of(cls, report: dict[str, Any], in_keywords: dict[str, Any], sheet: list[Any]) -> "Findings":
        def finding(claim: dict[str, Any], worded: dict[str, Any]) -> Finding:
            reason = worded.get("reason")
            return Finding(claim["id"], claim["statement"], claim["standing"], claim["verdict"], reason, claim)

        return cls(list(map(finding, report["claims"], in_keywords["claims"])), sheet_of(sheet))

    @property
    def passed(self) -> bool:
        """Whether no proved claim was violated."""
        return not any(claim.standing == "proved" and claim.verdict == "violated" for claim in self)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.claims)

    def __getitem__(self, claim: str) -> Finding:
        return {finding.id: finding for finding in self}[claim]

    def _parts(self) -> Sequence[str | Table]:
        return self._sheet
