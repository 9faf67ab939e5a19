"""The command `audit`."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import eegtwin
from eegtwin.commands.console import print_json, print_table, progress_display
from eegtwin.commands.options import (
    AsJson,
    Changes,
    Load,
    Pipelines,
    Scenario,
    Seed,
    Timeout,
    listed_names,
    loaded,
    parsed_changes,
)

if TYPE_CHECKING:
    from eegtwin.evaluate.workflows.audit.audit import Audit


def audit(
    scenario: Scenario = "berlin",
    pipelines: Pipelines = None,
    changes: Changes = None,
    seed: Seed = None,
    load: Load = None,
    timeout: Timeout = None,
    as_json: AsJson = False,
) -> None:
    """Check that pipelines are causal, and do not read the eyes."""
    with loaded(load), progress_display() as progress:
        audits = eegtwin.audit(
            scenario,
            pipelines=listed_names(pipelines),
            set=parsed_changes(changes),
            seed=seed,
            timeout=timeout,
            progress=progress,
        )
    if as_json:
        print_json({name: {"passed": each.passed, **asdict(each)} for name, each in audits.items()})
    else:
        print_table(row for name, each in audits.items() for row in _rows(name, each))


def _rows(name: str, audit: Audit) -> list[tuple[str, str, str, str]]:
    findings = {"causality": audit.causality, "artifact reliance": audit.artifact_reliance}
    rows = [
        (name, title, "pass" if finding.passed else "FAIL", str(finding))
        for title, finding in findings.items()
        if finding is not None
    ]
    return rows + ([(name, "error", "FAIL", audit.failure)] if audit.failure else [])
