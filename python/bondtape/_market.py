"""The options that say what the market is, which a replay, an engine and a reader share."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ._arguments import Files, Source, listed, to_date, to_path
from ._errors import UsageError
from ._pricing import Bond, Curve

Bonds: TypeAlias = Source | Bond | Iterable[Source | Bond] | Mapping[str, Bond]
Curves: TypeAlias = Source | Curve | Iterable[Source | Curve]

TABLES = ("config", "calendar", "base", "fx", "stop_list")
PATHS = ("out", "updates_file", "templates", "continue_from")


def native_options(files: Files, **given: Any) -> dict[str, object]:
    """Turn objects and frames into what the native calls take. The other options pass as they are."""
    bonds, curves = listed(given.get("bonds")), listed(given.get("curve"))
    own_curves = [curve._native for curve in curves if isinstance(curve, Curve)]
    if len(own_curves) > 1:
        raise UsageError("only one Curve can be started from")
    topics, date = given.get("topics"), given.get("date")
    return {
        **given,
        **{name: files.path(name, given.get(name)) for name in TABLES},
        **{name: to_path(name, given[name]) for name in PATHS if given.get(name) is not None},
        "bonds": files.paths("bonds", [bond for bond in bonds if not isinstance(bond, Bond)]),
        "own_bonds": [bond._native for bond in bonds if isinstance(bond, Bond)],
        "curve": files.paths("curve", [curve for curve in curves if not isinstance(curve, Curve)]),
        "own_curve": own_curves[0] if own_curves else None,
        "published": files.paths("published", given.get("published")),
        "topics": None if topics is None else ",".join(map(str, listed(topics))),
        "date": None if date is None else to_date(date),
    }
