"""The questions that a summary and a report answer, and the order in which they do."""

from enum import Enum

from hddss.analysis.narrative.wording import Summary


class Chapter(Enum):
    """In the order for one algorithm and one objective."""

    FRONT = "What is the trade-off?"
    FIRST_OBJECTIVE = "Which result is best?"
    FIT = "How good is the fit?"
    RESERVOIRS = "How should the reservoirs be operated?"
    UNCERTAINTY = "How uncertain is it?"
    PARAMETERS = "Which parameters matter?"
    SEARCH = "How did the search go?"
    RANKING = "How do the parameters rank?"
    SPREAD = "How far do the ranges spread the result?"
    SCREENING = "Which parameters should be calibrated?"


_OF_ONE_RESULT = (
    Chapter.FIRST_OBJECTIVE,
    Chapter.FIT,
    Chapter.RESERVOIRS,
    Chapter.UNCERTAINTY,
    Chapter.PARAMETERS,
)


def chapter_titles(summary: Summary) -> dict[Chapter, str]:
    """Every chapter's title, in order. The search comes first only if there are algorithms to compare."""
    titles = {chapter: chapter.value for chapter in Chapter}
    if summary["front"]:
        for chapter in _OF_ONE_RESULT:
            titles[chapter] = f"{chapter.value.removesuffix('?')}, for {summary['objective']} alone?"
    first: tuple[Chapter, ...] = ()
    if len(summary["algorithms"]) > 1:
        titles[Chapter.SEARCH] = "Which algorithm is better?"
        first = (Chapter.SEARCH,)
    elif summary["front"]:  # the search is judged by its front, so it comes before the single results
        first = (Chapter.FRONT, Chapter.SEARCH)
    return {chapter: titles[chapter] for chapter in (*first, *Chapter)}
