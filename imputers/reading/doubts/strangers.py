"""Supposed samples that do not behave like the others."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from imputers.arrays import Indices, Mask
from imputers.errors import listing
from imputers.reading import vocabulary as words
from imputers.reading.doubts.blocks import shared_start
from imputers.reading.doubts.derived import REVERSIBLE, find_derived
from imputers.reading.doubts.lines import along, controls, noun, numbers_of
from imputers.reading.files.cell_kinds import is_number
from imputers.reading.guessing import measure_words, places
from imputers.reading.guessing.behaviour import (
    FEWEST_VALUES,
    Core,
    Traits,
    correlations,
    find_core,
    in_series,
    median,
)
from imputers.reading.guessing.found_table import Lines, Table

_MOST_SUSPECTS = 40  # at either end, for formulas to be tried on
_FEWEST_FOR_CORRELATION = 15
_ANOTHER_SCALE = np.log(50)


@dataclass(frozen=True)
class Signs:
    """For each line."""

    said: dict[str, Mask]
    """Each sign, in words, and the lines that show it."""
    foreign: Mask
    """Not even a blank or a failed sample would look like this."""
    glaring: Mask
    """Worth a doubt even in a line that is named like the samples."""


def check_samples(table: Table, is_guessed: bool) -> None:
    """Set aside what is clearly no sample, and doubt the rest of what is odd."""
    _, samples, features = table.by_sample()
    which = np.flatnonzero(samples.measured)
    names = [samples.names[line] for line in which]
    traits = Traits(numbers_of(table, samples, which))
    if len(which) < 2 or features.measured.sum() < 4 or not traits.count.any():
        return
    by_words = np.array([measure_words.is_statistic(name) for name in names])
    is_control = controls(table, samples, which)
    derived = find_derived(traits.numbers, names, _suspects(names, by_words))
    core = find_core(traits, names, [at for at, name in derived.items() if name not in REVERSIBLE])
    signs = _signs(traits, core)
    by_words &= by_words[core.members].mean() < 0.5
    bare = np.array([measure_words.is_bare_measure(name) for name in names]) & ~in_series(names)
    by_words |= bare & (bare[core.members].mean() < 0.5)
    is_likely = (core.members | is_control) & ~by_words
    derived = {
        at: name for at, name in derived.items() if not (is_likely[at] and name in REVERSIBLE)
    }
    is_derived = np.isin(np.arange(len(names)), list(derived))
    sure = core.members & ~is_derived & ~by_words
    alone = ~in_series(names) & ~np.array([bool(words.LIKE_SAMPLE.search(n[:200])) for n in names])
    sure &= ~(
        alone
        & _cut_off(which, ~sure & ~is_control & alone, sure & ~alone)
        & (alone[sure].sum() < sure.sum() / 2)
    )
    sure = sure if sure.any() else core.members
    kin, inside = _kin(names, sure) & ~by_words, _inside(sure)
    free = ~np.isin(which, list(samples.vouched)) & (traits.count > 0)
    free &= ~is_control | by_words | is_derived

    shows_a_sign = np.any(list(signs.said.values()), axis=0)
    clear = (by_words & shows_a_sign) | (signs.foreign & alone & ~kin & ~inside)
    clear = free & (is_derived | clear)
    is_named_set = in_series(names)[sure].mean() > 0.5 or _all_amounts(names, sure)
    # Names may not make up for values: these lines look like samples, but stand apart from them.
    apart = free & alone & ~kin & _cut_off(which, clear, sure & ~alone) & is_named_set
    convincing = sure.sum() > 1 and not core.is_contested
    if convincing and (is_named_set or (core.agreement > 0.5 and clear.sum() < sure.sum())):
        clear |= apart
    else:
        clear &= is_derived
    odd = np.where(kin | (inside & ~by_words), signs.glaring, shows_a_sign)
    odd = free & ~clear & (odd | apart | (by_words & alone & is_named_set))

    if clear.any():
        reasons = _reasons(signs, derived, clear)
        found = np.isin(np.arange(len(samples.names)), which[clear])
        table.set_aside(samples, found, f"are unlike the samples ({reasons}), and were set aside")
    if odd.any():
        _doubt(table, samples, which[odd], _reasons(signs, derived, odd), sure.sum() > 1)
    elif is_guessed and not (convincing and (is_named_set or core.agreement > 0.7)):
        _check_set_aside(table, samples)


def _signs(traits: Traits, core: Core) -> Signs:
    members, logs = core.members, traits.logs
    enough = (traits.count >= FEWEST_VALUES) & (np.median(traits.count[members]) >= FEWEST_VALUES)
    usual = median(logs[members], 0)
    offset = np.abs(median(logs - usual, 1))
    low, high = np.nanquantile(traits.values[members], [0.005, 0.995])
    beyond = ((traits.values < low / 1.1) | (traits.values > high * 1.1)).sum(axis=1)
    outside = enough & ~members & (beyond > 0.7 * traits.count) & (low > 0)
    scale = outside | ((traits.count >= 4) & (offset > _ANOTHER_SCALE))

    usually_whole = np.median(traits.whole[members])
    whole = enough & (traits.whole == 1) & (usually_whole < 0.4)
    fractions = enough & (traits.whole < 0.4) & (traits.whole[members].min() == 1)
    signed = enough & (traits.negative > 0.15) & (np.median(traits.negative[members]) < 0.005)
    spreads = traits.spread / np.median(traits.spread[members])
    flat = enough & (spreads < 1e-6)

    agreement = correlations(usual[None], logs)[0]
    shared = (~np.isnan(logs) & ~np.isnan(usual)).sum(axis=1)
    telling = (shared >= _FEWEST_FOR_CORRELATION) & (core.agreement > 0.6) & ~members
    unrelated = telling & (agreement < np.minimum(0.35, core.agreement - 2.5 / np.sqrt(shared)))
    complete = traits.count >= 0.95 * np.median(traits.count[members])
    out_of_shape = scale | (spreads < 0.5) | (spreads > 2.5)
    foreign = whole | signed | flat | (complete & unrelated & (out_of_shape | fractions))
    stray = unrelated & complete & (agreement < 0.2) & (core.agreement > 0.75)
    return Signs(
        {
            "another scale": scale,
            "whole numbers among decimals": whole,
            "decimals among whole numbers": fractions,
            "negative values": signed,
            "one value throughout": flat,
            "no correlation with the samples": unrelated & ~flat,
        },
        foreign,
        foreign | stray | (complete & (offset > _ANOTHER_SCALE * 1.2)) | (outside & complete),
    )


def _suspects(names: list[str], by_words: Mask) -> Indices:
    """A formula is not looked for in a series that holds most of the names."""
    shapes = [words.shape(name) for name in names]
    commonest, count = Counter(shapes).most_common(1)[0]
    plenty = (np.array(shapes, dtype=object) == commonest) & (count > max(2, len(names) / 2))
    found = np.flatnonzero(~plenty | by_words)
    return np.union1d(found[:_MOST_SUSPECTS], found[-_MOST_SUSPECTS:])


def _kin(names: list[str], sure: Mask) -> Mask:
    """Lines that are named as the sure samples are."""
    own = [name for name, is_sure in zip(names, sure, strict=True) if is_sure]
    shapes = {shape for shape in map(words.shape, own) if "#" in shape}
    start = own[0][: shared_start(own)]
    end = own[0][len(own[0]) - shared_start([name[::-1] for name in own]) :]
    return sure | [
        words.shape(name) in shapes
        or (len(own) > 1 and len(start) > 4 and name.startswith(start))
        or (len(own) > 1 and len(end) > 3 and name.endswith(end))
        for name in names
    ]


def _inside(sure: Mask) -> Mask:
    return np.logical_or.accumulate(sure) & np.logical_or.accumulate(sure[::-1])[::-1]


def _cut_off(which: Indices, going: Mask, sure: Mask) -> Mask:
    """Lines with annotations between them and every sure sample."""
    runs = np.cumsum(going | (np.diff(which, prepend=which[0]) > 1))
    return ~np.isin(runs, runs[sure]) & ~_inside(sure) & sure.any()


def _all_amounts(names: list[str], sure: Mask) -> bool:
    return all(measure_words.is_amount(names[line]) for line in np.flatnonzero(sure))


def _reasons(signs: Signs, derived: dict[int, str], lines: Mask) -> str:
    formulas = dict.fromkeys(name for line, name in derived.items() if lines[line])
    rest = lines & ~np.isin(np.arange(len(lines)), list(derived))
    reasons = [f"the {' or '.join(formulas)} of others"] if formulas else []
    reasons += [sign for sign, found in signs.said.items() if (found & rest).any()]
    return "; ".join(reasons) or "names and places of another kind"


def _doubt(table: Table, samples: Lines, odd: Indices, reasons: str, has_core: bool) -> None:
    names, line = listing((samples.names[at] for at in odd), 5), noun(table, samples)
    aside = places.naming(table, samples, odd)
    if has_core:
        sign = (
            f"These {line}s were read as samples, but are unlike the others ({reasons}): {names}."
        )
    else:
        sign = f"No two of the {line}s that were read as samples are alike ({reasons}): {names}."
    table.decisions.doubt(sign, "If they are no samples, set them aside", annotations=aside)
    shown = listing((samples.names[at] for at in odd), 3)
    table.decisions.offer(f"Set {shown} aside", annotations=aside)


def _check_set_aside(table: Table, samples: Lines) -> None:
    """More numbers set aside than read, where what was read is not plainly a set of samples."""
    grid, features = along(table, samples)
    aside = np.setdiff1d(np.flatnonzero(~samples.measured), list(samples.vouched))
    counts = is_number(grid.take(aside, features.measured).kinds).sum(axis=1)
    if counts.sum() <= samples.measured.sum() * features.measured.sum():
        return
    numeric = aside[counts > 0]
    table.decisions.doubt(
        f"More numbers were set aside as details than were read: those of "
        f"{listing((samples.names[line] for line in numeric), 5)}.",
        "If samples are among them, name those",
        measurements=places.naming(table, samples, numeric),
    )
