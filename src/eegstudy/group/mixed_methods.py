"""What the methods say of a mixed model."""

from typing import TYPE_CHECKING

from eegstudy.config.analyses import Analysis
from eegstudy.errors import listing
from eegstudy.notes import Citation

if TYPE_CHECKING:
    from eegstudy.stats.mixed_model import MixedModel

LMERTEST = Citation(
    "kuznetsova2017",
    "Kuznetsova, A. and Brockhoff, P. B. and Christensen, R. H. B.",
    2017,
    "lmerTest package: tests in linear mixed effects models",
    "Journal of Statistical Software",
    "10.18637/jss.v082.i13",
)
WILD_BOOTSTRAP = Citation(
    "cameron2008",
    "Cameron, A. C. and Gelbach, J. B. and Miller, D. L.",
    2008,
    "Bootstrap-based improvements for inference with clustered errors",
    "Review of Economics and Statistics",
    "10.1162/rest.90.3.414",
)
LMEEEG = Citation(
    "visalli2024",
    "Visalli, A. and Montefinese, M. and Viviani, G. and Finos, L. and Vallesi, A. and Ambrosini, E.",
    2024,
    "lmeEEG: mass linear mixed-effects modeling of EEG data with crossed random effects",
    "Journal of Neuroscience Methods",
    "10.1016/j.jneumeth.2023.109991",
)


def model_sentences(model: "MixedModel", analysis: Analysis, n_incomplete: int) -> list[str]:
    trials = model.trials
    rows = f"{len(trials.cells)} " + ("trials" if "trial" in trials.labels else "values")
    rows += "" if trials.items is None else f" of {trials.items.max() + 1} items ({analysis.items})"
    random = f"the independent random terms {listing(model.random_terms)}" if model.random_terms else "no random term"
    sentences = [
        f"The model was fitted to {rows} by REML{' at each point' if model.n_points > 1 else ''}, with {random}."
    ]
    if trials.repeated:
        sentences.append(
            f"A trial's mean and its differences over {listing(trials.repeated)} had residual variances of their own."
        )
    if trials.predictors:
        terms = listing(term.name for term in model.of_predictors)
        sentences.append(f"Trial predictors were centred within each subject, and entered as {terms}.")
    if n_incomplete:
        sentences.append(f"Subjects with empty cells (n = {n_incomplete}) were kept.")
    if model.satterthwaite:
        sentences.append("Degrees of freedom were Satterthwaite's.")
    else:
        counted = "subjects" if model.slopes else "observations for within effects, and subjects otherwise"
        sentences.append(f"Error degrees of freedom counted {counted}.")
    if model.singular:
        fits = "The fit was" if model.n_points == 1 else "Some fits were"
        sentences.append(f"{fits} singular: {model.zero_variances}. A term without variance had no part in the tests.")
    if model.n_failed:
        sentences.append("The fit did not converge" + (f" at {model.n_failed} points." if model.n_points > 1 else "."))
    return sentences


def model_citations(analysis: Analysis, is_map: bool) -> list[Citation]:
    is_permuted = is_map and analysis.declared_correction.by_permutation
    return ([LMERTEST] if analysis.has_satterthwaite_df else []) + ([LMEEEG, WILD_BOOTSTRAP] if is_permuted else [])
