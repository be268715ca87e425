"""Finds the papers, each a subpackage with a `PAPER` record and a module for each section, and loads them on use."""

import pkgutil
import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib import import_module

from mmeam_sym import papers
from mmeam_sym.checking.outcome import Paper
from mmeam_sym.errors import DomainError
from mmeam_sym.papers.record import SECTIONS, Claim


def paper_keys() -> list[str]:
    """The name of every paper, as the command line takes it."""
    return sorted(found.name.replace("_", "-") for found in pkgutil.iter_modules(papers.__path__) if found.ispkg)


def paper(key: str) -> Paper:
    """The authors and title of a paper."""
    return replace(import_module(_package(key)).PAPER, key=key)


@cache
def claims(key: str) -> dict[str, Claim]:
    """A paper's claims by label: sections in numerical order, then appendices."""
    package = import_module(_package(key))
    names = sorted((found.name for found in pkgutil.iter_modules(package.__path__)), key=_reading_order)
    by_label: dict[str, Claim] = {}
    for name in names:
        for record in SECTIONS.get(import_module(f"{package.__name__}.{name}").__name__, []):
            if by_label.setdefault(record.label, record) is not record:
                raise DomainError(f"{key} has two claims labelled {record.label}.")
    return by_label


def select(names: Iterable[str]) -> list[tuple[str, str]]:
    """The paper and label of each claim that `PAPER` or `PAPER:LABEL` names; of every claim if there is no name."""
    chosen = []
    for name in list(names) or paper_keys():
        key, colon, label = (part.strip() for part in name.lower().partition(":"))
        key = key.replace("_", "-")
        labels = list(claims(key))
        if colon and label not in labels:
            close = get_close_matches(label, labels)
            advice = f"did you mean {' or '.join(close)}?" if close else f"`mmeam-sym verify {key} --all` lists them."
            raise DomainError(f"{key} has no claim labelled {label!r}; {advice}")
        chosen += [(key, found) for found in ([label] if colon else labels)]
    return list(dict.fromkeys(chosen))


def _package(key: str) -> str:
    if key not in paper_keys():
        raise DomainError(f"there is no paper {key!r}; the papers are {', '.join(paper_keys())}.")
    return f"{papers.__name__}.{key.replace('-', '_')}"


def _reading_order(module: str) -> tuple[bool, str]:
    return module.startswith("appendix"), re.sub(r"\d+", lambda number: number[0].zfill(4), module)
