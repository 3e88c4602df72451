"""Names, classes, feature groups and sample types."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from imputers.errors import counted, listing
from imputers.reading import vocabulary as words
from imputers.reading.decisions import Decisions
from imputers.reading.guessing.found_table import numbered
from imputers.reading.options import Heading, choose

Info = Mapping[str, Sequence[str]]

_NO_LABEL = {"", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL"}
_TYPE_IN_LABEL = {
    "blank": re.compile(r"blank|(?<![a-z])[a-z]?blk(?![a-z])|^zero sample|^solvent$", re.I),
    "qc": re.compile(r"(?<![a-z])[a-z]{0,3}qcs?(?![a-z])|quality.?control|^pool(?:ed)?$", re.I),
    "calibrator": re.compile(r"^cal(?![a-z])(?!.*[a-z]{4})|calibra(?:t|nt)", re.IGNORECASE),
}
_TYPE_IN_NAME = {
    "blank": re.compile(r"(?i:blank|(?<![a-z])[a-z]?blk)(?![a-z])|BLK"),
    "qc": re.compile(r"(?i:(?<![a-z])[a-z]{0,3}qc|^pool(?:ed)?)(?![a-z])|(?<=[a-z])QC"),
    "calibrator": re.compile(r"(?i:(?<![a-z])cal[ _-]?\d|calibra(?:t|nt)|^std[ _-]?\d)|[a-z]Std"),
}
_STANDARD = re.compile(r"standard|std", re.IGNORECASE)


def unique_names(
    names: Sequence[str], noun: str, decisions: Decisions
) -> tuple[list[str], list[str]]:
    """``(unique, as in the file)``. Empty names are made up and repeats numbered."""
    own = [name.strip() or f"{noun.capitalize()} {at + 1}" for at, name in enumerate(names)]
    if made_up := [new for new, name in zip(own, names, strict=True) if not name.strip()]:
        decisions.notes.append(
            f"{counted(len(made_up), noun)} without a name got one: {listing(made_up, 3)}."
        )
    if repeated := [name for name, count in Counter(own).items() if count > 1]:
        decisions.notes.append(
            f"Repeated {noun} names were numbered, and are as they were in downloads: "
            f"{listing(repeated)}."
        )
    return numbered(own), own


def as_labels(texts: Sequence[str]) -> list[str | None]:
    return [None if text in _NO_LABEL else text for text in texts]


def _levels(texts: Sequence[str]) -> int:
    return len(set(texts) - _NO_LABEL)


def _sorts_into_sets(texts: Sequence[str]) -> bool:
    labelled = sum(text not in _NO_LABEL for text in texts)
    return 0 < _levels(texts) < labelled


def _by_heading(info: Info, headings: Sequence[str]) -> str | None:
    keys = {words.key(heading): heading for heading in reversed(list(info))}
    for wanted in headings:
        if (heading := keys.get(wanted)) is not None:
            texts = info[heading]
            if _sorts_into_sets(texts) or 0 < _levels(texts) <= 4:
                return heading
    return None


def _guess_classes(info: Info, any_heading: bool) -> str | None:
    if heading := _by_heading(info, words.CLASS_HEADINGS):
        return heading
    for heading, texts in info.items() if any_heading else ():
        key = words.key(heading)
        other_use = (words.ABOUT_SAMPLES, words.SUMMARY, words.SAMPLE_NAME, words.ABOUT_FEATURES)
        if key not in ("tissue", "diet") and any(pattern.fullmatch(key) for pattern in other_use):
            continue
        labelled = [text for text in texts if text not in _NO_LABEL]
        codes = all(len(text) <= 2 or not re.fullmatch(r"[\d.e+-]+", text) for text in labelled)
        if (
            codes
            and 2 <= _levels(texts) <= len(labelled) * 2 / 3
            and len(labelled) > len(texts) / 2
        ):
            return heading
    return _by_heading(info, words.LAST_RESORT_CLASS_HEADINGS)


def find_classes(
    info: Info, joined: Info, given: Heading, by_layout: str | bool | None, decisions: Decisions
) -> str | None:
    """The heading of the classes. The annotations `joined` from a second file come first."""
    heading: str | None
    if given is not None:
        heading = choose("class_column", given, info) if given else None
    elif heading := _by_heading(joined, words.CLASS_HEADINGS):
        pass
    elif isinstance(by_layout, str) and by_layout in info:
        heading = by_layout
    else:
        heading = None if by_layout is False else _guess_classes(info, by_layout is True)
        heading = heading or _by_heading(joined, words.LAST_RESORT_CLASS_HEADINGS)
        heading = heading or _guess_classes(joined, True)
    _settle("class_column", heading, info, "Classes", "sample", decisions)
    return heading


def find_groups(
    info: Info, given: Heading, by_layout: str | bool | None, decisions: Decisions
) -> str | None:
    """The heading of the feature groups."""
    heading: str | None
    if given is not None:
        heading = choose("group_row", given, info) if given else None
    elif isinstance(by_layout, str) and by_layout in info:
        heading = by_layout
    else:
        heading = None if by_layout is False else _by_heading(info, words.GROUP_HEADINGS)
    _settle("group_row", heading, info, "Feature groups", "feature", decisions)
    return heading


def _settle(
    option: str, heading: str | None, info: Info, title: str, noun: str, decisions: Decisions
) -> None:
    usable = [name for name, texts in info.items() if name == heading or _sorts_into_sets(texts)]
    decisions.settle(option, heading or False, [False, *usable])
    if heading is None:
        return
    labels = as_labels(info[heading])
    levels = list(dict.fromkeys(filter(None, labels)))
    note = f'{title} come from "{heading}": {listing(levels, 6)}.'
    if unlabelled := labels.count(None):
        note += f" There is none for {counted(unlabelled, noun)}."
    folded = Counter(level.casefold() for level in levels)
    if alike := [level for level in levels if folded[level.casefold()] > 1]:
        note += f" {listing(alike)} differ only in letter case, and were kept apart."
    decisions.notes.append(note)


def sample_types(names: Sequence[str], info: Info, classes: str | None) -> tuple[list[str], str]:
    """Each sample's type, and what gave it away: a column of types, else classes and names."""
    for heading, texts in info.items():
        if words.key(heading).removeprefix("attribute") in words.TYPE_HEADINGS:
            types = [
                _type(text, _TYPE_IN_LABEL) or ("calibrator" if _STANDARD.match(text) else "sample")
                for text in texts
            ]
            if set(types) != {"sample"}:
                return types, f'"{heading}"'
    labels = info[classes] if classes else [""] * len(names)
    by_class = [_type(label, _TYPE_IN_LABEL) for label in labels]
    by_name = [_type(name, _TYPE_IN_NAME) for name in names]
    if all(by_name) and len(set(by_name)) == 1:  # the study's own name, most likely
        by_name = [None] * len(names)
    types = [first or second or "sample" for first, second in zip(by_class, by_name, strict=True)]
    return types, "their classes and names" if any(by_class) else "their names"


def _type(text: str, patterns: Mapping[str, re.Pattern[str]]) -> str | None:
    return next((kind for kind, pattern in patterns.items() if pattern.search(text)), None)
