"""A cycle-level co-simulation of HP's SCSI-2 disk drives of 1990-93.

Each function is the command of the same name, and gives the fields of its `--json` as a dict.
A file is a path, or a dict with the file's keys. Bad input raises `Error`.
"""

from __future__ import annotations

import copy
import functools
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _native
from ._drive import Chain, Completion, Drive, Event, Mechanism
from ._native import Error, Readings
from ._options import Input, Options, Path, native_input, setup, to_json
from ._pins import Pins, Violation
from ._results import (
    Budget,
    Campaign,
    Comparison,
    Page,
    Plot,
    Plotted,
    Replay,
    Reproduction,
    Result,
    Run,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

__version__ = _native.VERSION
__all__ = [
    "Budget",
    "Campaign",
    "Chain",
    "Comparison",
    "Completion",
    "Drive",
    "Error",
    "Event",
    "Mechanism",
    "Options",
    "Page",
    "Pins",
    "Plot",
    "Plotted",
    "Readings",
    "Replay",
    "Reproduction",
    "Result",
    "Run",
    "Violation",
    "budget",
    "campaign",
    "causes",
    "compare",
    "explain",
    "fit",
    "loop",
    "replay",
    "reproduce",
    "run",
    "seek",
    "seek_curve",
    "threshold",
]


def _frozen(options: Options) -> Options:
    """A copy that the caller's later changes do not reach, for a run that is made again."""
    kept = options.copy()
    kept["progress"] = False
    return copy.deepcopy(kept)


def _play(
    file: _native.Text, options: tuple[Options, Options], faults: bool, traced: bool
) -> _native.Done:
    """Plays `file` under the first `options`, or if it is `traced` under the second."""
    return _native.run(file, setup(options[traced]), faults, traced)


def run(scenario: Input, *, faults: bool = True, **options: Unpack[Options]) -> Run:
    """Plays a scenario."""
    file = _native.read(native_input(scenario))
    return Run(functools.partial(_play, file, (options, _frozen(options)), faults))


def seek(start: int, end: int, **options: Unpack[Options]) -> Run:
    """Runs one seek between two cylinders."""
    later = _frozen(options)
    return Run(
        lambda traced: _native.seek(start, end, setup(later if traced else options), traced), 2
    )


def campaign(
    file: Input,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    rare: str | None = None,
    **options: Unpack[Options],
) -> Campaign:
    """Runs a campaign in memory. `rare` steers it towards a code or an outcome."""
    return Campaign(_native.campaign(native_input(file), setup(options), trials, jobs, rare))


def budget(
    *files: Input,
    baseline: Path | None = None,
    tolerance: float = 0.01,
    trials: int | None = None,
    trial: int | None = None,
    **options: Unpack[Options],
) -> Budget:
    """Checks budgets, or folders of them. `tolerance` is a share of a baseline's figure.

    `trials` is the number of units at all corners together, and `trial` checks only one of them.
    """
    inputs = [native_input(file) for file in files]
    return Budget(_native.budget(inputs, setup(options), baseline, tolerance, [trials, trial]))


def replay(
    trace: Path,
    *,
    scenario: Path | None = None,
    depth: int = 1,
    wrap: bool = False,
    device: str | None = None,
    columns: str | None = None,
    ops: str | None = None,
    time_unit: str | None = None,
    **options: Unpack[Options],
) -> Replay:
    """Runs a trace of requests, under a scenario's faults if one is given."""
    reading = [device, columns, ops, time_unit]
    return Replay(_native.replay(trace, setup(options), scenario, (depth, wrap, reading)))


def causes(
    *codes: str | bytes,
    log: Path | None = None,
    firmware: str | None = None,
    survey: Path | None = None,
) -> Result:
    """Ranks the kinds of fault that give these codes, this sense data, or all of a `log` file."""
    words = " ".join(code.hex(" ") if isinstance(code, bytes) else code for code in codes)
    drive = setup({"firmware": firmware} if firmware else {})
    return Result(_native.causes(words, drive, [log, survey]))


def loop(**options: Unpack[Options]) -> Plotted:
    """Analyses the tracking loop, and measures it with sines."""
    return Plotted(_native.analyse_loop(setup(options)))


def threshold(
    scenario: Input,
    vary: str,
    start: str | float,
    end: str | float,
    *,
    until: str | None = None,
    code: str | None = None,
    seeds: int = 200,
    **options: Unpack[Options],
) -> Result:
    """Finds the doses from `start` to `end` at which 5, 50 and 95 % of seeds have an effect.

    `vary` is a value's path, such as `fault.1.duration`, or a model parameter. The effect is
    `detected`, `failure`, `corruption` or `limit`, or else a `code`. By default it is a missed limit
    if the file has one, and else `detected`.
    """
    if code and until:
        raise Error("the effect is either `until` or a `code`; leave one out")
    words = [vary, to_json(start), to_json(end), code or until or ""]
    return Result(_native.threshold(native_input(scenario), setup(options), words, seeds))


def compare(first: Campaign | Path, second: Campaign | Path) -> Comparison:
    """Gives the `verdict` on the second of two results of `campaign`, or of two folders."""
    one, other = (side._done if isinstance(side, Campaign) else side for side in (first, second))
    return Comparison(_native.compare(one, other, setup({})))


def reproduce(
    code: str,
    *,
    recovered: bool = False,
    lasting: bool = False,
    retries: int | None = None,
    **options: Unpack[Options],
) -> Reproduction:
    """Provokes a failure code, such as `D1`, from a physical cause.

    It runs the case in which the drive recovers and the lasting one, or only the one that is asked
    for, or a case in which it recovers after exactly so many `retries`.
    """
    if recovered and lasting:
        raise Error("a case is either recovered or lasting; leave out both for each of them")
    files = _native.reproduce(
        code, setup(options), lasting if recovered or lasting else None, retries
    )
    both = options, _frozen(options)
    return Reproduction(
        [functools.partial(_play, file, both, True) for file in files],
        [file.text() for file in files],
    )


def seek_curve(
    distances: Iterable[int] = (), *, measured: Path | None = None, **options: Unpack[Options]
) -> Plotted:
    """Times seeks over `distances` in cylinders, or over those of a `measured` curve's file."""
    return Plotted(_native.seek_curve(list(distances), measured, setup(options)))


def fit(
    out: Path,
    *,
    disksim: Path | None = None,
    disk: str | None = None,
    seek_curve: Path | None = None,
    trace: Path | None = None,
    device: str | None = None,
    columns: str | None = None,
    ops: str | None = None,
    time_unit: str | None = None,
    name: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Fits a model to a DiskSim file, a seek curve or a trace, and writes it to `out`."""
    files, reading = [disksim, seek_curve, trace], [device, columns, ops, time_unit]
    return Result(_native.fit(out, files, [disk, name], reading, setup(options)))


def explain(
    sense: bytes | Path, *, firmware: str | None = None, reply: str | None = None
) -> Result:
    """Decodes a code, sense data or a log into words. It may be bytes, text or a file.

    With `reply`, such as "mode-sense", the bytes are what that command returned.
    """
    text = sense.hex(" ") if isinstance(sense, bytes) else os.fspath(sense)
    return Result(_native.explain(text, reply, setup({"firmware": firmware} if firmware else {})))
