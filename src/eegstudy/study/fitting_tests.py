"""Which test fits which design."""

from collections.abc import Mapping, Sequence

from eegstudy.errors import listing


def misfit(test: str, within: Mapping[str, int], between: Mapping[str, int], covariates: Sequence[str]) -> str | None:
    """Say why a test does not fit factors with these numbers of levels, or None if it does."""
    within = {name: n for name, n in within.items() if n > 1}
    between = {name: n for name, n in between.items() if n > 1}
    levels = [*within.values(), *between.values()]
    needs = {
        "anova": (True, ""),
        "t": (not covariates and levels in ([], [2]), "no factor, or one factor with two levels"),
        "kruskal": (not covariates and not within and len(between) == 1, "one between factor and nothing else"),
    }
    fits, need = needs[test]
    if fits:
        return None
    found = [f"{name} (within, {n} levels)" for name, n in within.items()]
    found += [f"{name} (between, {n} levels)" for name, n in between.items()]
    found += [f"{name} (covariate)" for name in covariates]
    fitting = [name for name, (fits, _) in needs.items() if fits]
    return f"'{test}' needs {need}, but the design has: {listing(found)}. Use {' or '.join(fitting)}."
