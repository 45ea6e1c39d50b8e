"""Which test fits which design."""

from collections.abc import Mapping, Sequence

from eegstudy.errors import listing

TABLE_TESTS = ("anova", "t", "kruskal", "friedman", "signedrank", "ranksum", "correlation", "regression")
RANK_TESTS = ("kruskal", "friedman", "signedrank", "ranksum")


def misfit(test: str, within: Mapping[str, int], between: Mapping[str, int], covariates: Sequence[str]) -> str | None:
    """Say why a test does not fit factors with these numbers of levels, or None if it does."""
    within = {name: n for name, n in within.items() if n > 1}
    between = {name: n for name, n in between.items() if n > 1}
    levels = [*within.values(), *between.values()]
    lone_factor, pairs_only = not covariates and len(levels) == 1, set(within.values()) <= {2}
    needs = {
        "anova": (True, ""),
        "t": (not covariates and levels in ([], [2]), "no factor, or one factor with two levels"),
        "kruskal": (lone_factor and not within, "one between factor and nothing else"),
        "friedman": (lone_factor and not between, "one within factor and nothing else"),
        "signedrank": (
            not covariates and not between and levels in ([], [2]),
            "no factor, or one within factor with two levels",
        ),
        "ranksum": (lone_factor and not within and levels == [2], "one between factor with two levels"),
        "correlation": (
            bool(covariates) and not between and pairs_only,
            "covariates, no between factor, and no within factor of more than two levels",
        ),
        "regression": (bool(covariates) and pairs_only, "covariates, and no within factor of more than two levels"),
        "mixed": (True, ""),
        "dissimilarity": (lone_factor, "one factor and nothing else"),
    }
    fits, need = needs[test]
    if fits:
        return None
    found = [f"{name} (within, {n} levels)" for name, n in within.items()]
    found += [f"{name} (between, {n} levels)" for name, n in between.items()]
    found += [f"{name} (covariate)" for name in covariates]
    fitting = [name for name in TABLE_TESTS if needs[name][0]]
    has = listing(found) if found else "no factor and no covariate"
    return f"'{test}' needs {need}, but the design has {has}. Use {' or '.join(fitting)}."
