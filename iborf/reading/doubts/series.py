"""Doubts about which rows form a series, and about its time."""

from dataclasses import replace

import numpy as np

from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import is_code
from iborf.reading.cells.table import Column, group_codes
from iborf.reading.choices import option, quoted
from iborf.reading.doubts.evidence import Doubt, Evidence, names, spelled
from iborf.reading.layouts.headers import time_headers
from iborf.reading.layouts.id_guess import is_sure_id
from iborf.reading.layouts.roles import count_groups, is_constant, is_discrete

_MANY_REPEATS = 0.25
_SOME_REPEATS = 0.05
_MOST_STATES = 4
_TIMES_OFFERED = 2
_LEADING_COLUMNS = 3


def rows_without_time(evidence: Evidence) -> Doubt | None:
    """The guessed time is blank in a large part of the rows that hold values."""
    roles = evidence.roles
    if (
        not roles.is_open("time")
        or not (is_timeless := np.isnan(evidence.records.times.values)).any()
    ):
        return None
    has_value = np.zeros(len(is_timeless), dtype=bool)
    for column in roles["value"]:
        has_value |= ~np.isnan(roles.numbers.without_sentinels(column))
    n_lost, n_rows = int((has_value & is_timeless).sum()), int(has_value.sum())
    fuller = [c for c in _other_times(evidence) if c.cells.null_count <= is_timeless.sum() / 2]
    is_named = any(vocabulary.time_rank(column.name) > 2 for column in roles["time"])
    if n_lost < 3 or n_lost <= n_rows * (1 / 2 if is_named and not fuller else 1 / 4):
        return None
    doubt = _about_time(
        evidence,
        f"Column {spelled(roles['time'])} was guessed to be the time, but it is blank in "
        f"{n_lost:,} of the {n_rows:,} rows with values, which would be dropped.",
        fuller,
    )
    return doubt if n_lost < n_rows else replace(doubt, keep={}, weight="grave")


def time_of_whole_series(evidence: Evidence) -> Doubt | None:
    """A date of birth or of enrolment was taken for the time."""
    roles = evidence.roles
    if not roles.is_open("time") or not roles["time"]:
        return None
    if roles["signal"] and vocabulary.key(roles["time"][0].name) != "age":
        return None  # Each subject may have had one panel of tests.
    owners = [c for c in roles["id"] + evidence.keys if vocabulary.may_be_id(c.name)]
    owners = owners if roles.is_open("id") else roles["id"][:1]
    owner = max(owners, key=lambda c: (vocabulary.id_rank(c.name), c in roles["id"]), default=None)
    if owner is None or not 1 < evidence.n_distinct(owner) <= len(evidence.rows) / 2:
        return None
    is_named = any(vocabulary.time_rank(column.name) > 2 for column in roles["time"])
    has_own_times = count_groups(evidence.series, evidence.times) > count_groups(evidence.series)
    if (is_named and has_own_times) or not is_constant(evidence.times, evidence.codes(owner)):
        return None
    return _about_time(
        evidence,
        f"Column {spelled(roles['time'])} was guessed to be the time, but it never changes "
        f"within one {owner.name!r}.",
        _other_times(evidence),
    )


def coarse_time(evidence: Evidence) -> Doubt | None:
    """The guessed time repeats where another one does not."""
    roles = evidence.roles
    if not roles.is_open("time") or not (others := _other_times(evidence)):
        return None
    share, first = evidence.repeats(), roles["time"][0]

    def is_finer(column: Column) -> bool:
        is_peer = vocabulary.time_rank(column.name) >= vocabulary.time_rank(first.name)
        enough = _SOME_REPEATS if is_peer and first.kind != "date" else _MANY_REPEATS
        return share >= enough and evidence.repeats(times=evidence.codes(column)) <= share / 5

    if not (finer := list(filter(is_finer, others))):
        return None
    reason = (
        f"Column {spelled(roles['time'])} was guessed to be the time, but {share:.0%} of the rows "
        f"repeat one and would be averaged. In {finer[0].name!r}, hardly any do."
    )
    rivals = [{"time": column.name} for column in finer[:_TIMES_OFFERED]]
    return Doubt(reason, rivals, {"time": names(roles["time"])})


def _other_times(evidence: Evidence) -> list[Column]:
    roles = evidence.roles
    found = [
        column
        for column in roles.table.columns
        if (column.kind in ("date", "clock") or _counts_steps(column))
        and not vocabulary.is_side_date(column.name)
        and not any(column in roles[role] for role in ("time", "label", "group"))
        and not any(column in roles[r] and not roles.is_open(r) for r in ("id", "value"))
        and len(set(column.sample)) > 1
    ]
    return sorted(found, key=lambda c: (-vocabulary.time_rank(c.name), c.kind != "date"))


def _counts_steps(column: Column) -> bool:
    """By its header, or by cells such as "visit 3"."""
    said = column.name if column.kind == "number" else f"{column.name} {column.sample[:1]}"
    return vocabulary.mentions_steps(said) and not vocabulary.may_be_id(column.name)


def _about_time(evidence: Evidence, reason: str, others: list[Column]) -> Doubt:
    rivals = [{"time": name} for name in [*names(others[:_TIMES_OFFERED]), ""]]
    return Doubt(reason, rivals, {"time": names(evidence.roles["time"])})


def states_as_series(evidence: Evidence) -> Doubt | None:
    """One recording was broken up by a mode or a phase, while its clock runs straight on."""
    roles = evidence.roles
    if not roles.is_open("id") or len(roles["id"]) != 1 or not roles["time"]:
        return None
    column = roles["id"][0]
    is_numbered = all(cell[-1].isdigit() for cell in column.sample)
    if (
        column.is_added
        or is_numbered
        or vocabulary.may_be_id(column.name)
        or (
            roles["label"][:1]
            and (
                vocabulary.key(roles["label"][0].name) in vocabulary.LABEL
                or not roles.is_open("label")
            )
        )
    ):
        return None
    order = np.argsort(evidence.times, kind="stable")
    steps, is_turn = np.diff(evidence.times[order]), np.diff(evidence.series[order]) != 0
    usual = steps[~is_turn & (steps > 0)]
    if not is_turn.any() or len(usual) < 4 * is_turn.sum() or steps[is_turn].min() <= 0:
        return None
    if steps[is_turn].max() > 1.5 * np.median(usual):
        return None
    return Doubt(
        f"The time runs straight on where column {column.name!r} changes, so entries such as "
        f"{quoted(column.sample[0], 30)} look like states of one recording.",
        [
            {"id": "", "signal": ""}
            if roles.is_open("signal") and not roles["signal"]
            else {"id": ""}
        ],
        {"id": column.name},
        "clear" if evidence.n_distinct(column) <= _MOST_STATES else "open",
    )


def ignored_id(evidence: Evidence) -> Doubt | None:
    """An unused column fits as the id at least as well as the guessed one."""
    roles = evidence.roles
    if not roles.is_open("id") or roles.choices.cut or not roles["time"]:
        return None
    rank = max((4 if c.is_added else vocabulary.id_rank(c.name) for c in roles["id"]), default=0)
    is_place = all(vocabulary.is_place(column.name) for column in roles["id"])
    if rank > 1 and not is_place:
        return None
    for column in sorted(evidence.keys, key=lambda c: -vocabulary.id_rank(c.name)):
        is_numbered = column.kind == "text" and all(cell[-1].isdigit() for cell in column.sample)
        is_named = vocabulary.may_be_id(column.name)
        if not (is_named or is_numbered) or vocabulary.time_rank(column.name):
            continue
        if column in evidence.unit_columns:
            continue
        if not evidence.is_full(column) or not evidence.varies_in_series(column):
            continue
        codes, n_own = evidence.codes(column), evidence.n_distinct(column)
        lasts = count_groups(codes, evidence.times) >= 2 * n_own
        if not lasts or evidence.repeats(series=codes) > evidence.repeats() + 0.01:
            continue
        if count_groups(evidence.series, codes) == n_own:
            fits = is_named or bool(roles["id"])
            is_better = is_named and not any(vocabulary.may_be_id(c.name) for c in roles["id"])
            is_better &= bool(roles["id"])
            weight = "open" if evidence.takes_turns(column) or is_better else "slight"
            reason = f"Each series holds several entries of column {column.name!r}"
        else:
            fits, weight = is_named and vocabulary.id_rank(column.name) >= rank, "open"
            reason = f"Column {column.name!r} fits as the id as well as {spelled(roles['id'])}"
        if fits:
            return Doubt(
                f"{reason}, such as {quoted(column.sample[0], 30)}.",
                [{"id": column.name}],
                {"id": names(roles["id"])},
                weight,  # type: ignore[arg-type]
            )
    return None


def time_starts_again(evidence: Evidence) -> Doubt | None:
    """All rows were read as one series, though the time starts again where some column changes."""
    roles = evidence.roles
    if roles["id"] or not roles.is_open("id") or not roles["time"] or roles.choices.cut:
        return None
    falls = (np.diff(evidence.times) < 0) & (np.diff(evidence.signal) == 0)
    for column in roles.table.columns[:_LEADING_COLUMNS]:
        if column in roles["time"] + roles["label"] + roles["signal"] or not is_discrete(column):
            continue
        changes, n_own = np.diff(evidence.codes(column)) != 0, evidence.n_distinct(column)
        is_sorted = evidence.n_blocks(column) == n_own <= len(evidence.rows) / 1.5
        if is_sorted and falls.sum() >= max(changes.sum() / 4, 3) and not (falls & ~changes).any():
            return Doubt(
                f"The time starts again where column {column.name!r} changes.",
                [{"id": column.name}],
                {"id": ""},
                "clear" if any(map(is_code, column.sample)) else "open",
            )
    return None


def subjects_as_time(evidence: Evidence) -> Doubt | None:
    """The subjects' numbers rise as a time does, in a table with a row for each."""
    roles = evidence.roles
    if roles["id"] or not roles.is_open("time") or not roles["time"] or roles.choices.layout:
        return None
    column = roles["time"][0]
    if column.kind != "number" or vocabulary.time_rank(column.name) or not is_discrete(column):
        return None
    if not (heads := list(time_headers(roles.table, roles["value"]))):
        return None
    return Doubt(
        f"Column {column.name!r} rises as a time does. But headers such as {heads[0].name!r} may "
        "be the times, with a series in each row.",
        [{"layout": "rows"}],
        {"time": column.name},
    )


def unexplained_repeats(evidence: Evidence) -> Doubt | None:
    roles = evidence.roles
    if roles.choices.events is not None:  # Several may happen at one time.
        return None
    is_id_sure = not roles.is_open("id") or any(map(is_sure_id, roles["id"]))
    is_time_sure = not roles.is_open("time") or any(
        column.kind in ("date", "clock") or vocabulary.time_rank(column.name) > 1
        for column in roles["time"]
    )
    if (is_id_sure and is_time_sure) or (share := evidence.repeats()) <= _MANY_REPEATS:
        return None
    of_id = f" within one {spelled(roles['id'])}" if roles["id"] else ""
    pairs = [group_codes(evidence.series, evidence.codes(c))[0] for c in evidence.keys[:20]]
    left = {c: evidence.repeats(series=pair) for c, pair in zip(evidence.keys, pairs, strict=False)}
    helpful = sorted((c for c in left if left[c] <= share / 3), key=evidence.n_distinct)
    rivals = [{"id": names([*roles["id"], c])} for c in helpful[:2] if roles.is_open("id")]
    keep = {role: names(roles[role]) for role in ("id", "time") if roles.is_open(role)}
    return Doubt(
        f"{share:.0%} of the rows repeat a time in {spelled(roles['time'])}{of_id}, and would be "
        f"averaged. Name the column that tells their series apart with {option('id')}, or change "
        f"{option('time')}.",
        rivals,
        keep,
        "grave",
    )
