"""A summary in words and small tables, the same for the terminal and the report."""

from collections.abc import Iterator

from hddss.analysis.narrative.algorithms import final_values_section, target_section, verdicts_section
from hddss.analysis.narrative.answer import answer_section, one_end_section
from hddss.analysis.narrative.chapters import Chapter, chapter_titles
from hddss.analysis.narrative.fit import fit_section, records_section, water_balance_section
from hddss.analysis.narrative.fronts import front_section, hypervolume_sentence
from hddss.analysis.narrative.parameters import best_parameters_section
from hddss.analysis.narrative.plans import ppu_section, ranking_sections, screening_section
from hddss.analysis.narrative.reservoirs import operation_section, rates_section, validation_rates_section
from hddss.analysis.narrative.uncertainty import band_section, ensemble_section
from hddss.analysis.narrative.wording import Section, Summary

_SECTIONS_OF_THE_BEST = {
    Chapter.FIT: (fit_section, records_section, water_balance_section),
    Chapter.RESERVOIRS: (operation_section, rates_section, validation_rates_section),
    Chapter.UNCERTAINTY: (band_section, ensemble_section),
    Chapter.PARAMETERS: (best_parameters_section,),
}


def narrate(summary: Summary) -> list[Section]:
    """The sections that apply, in the order of their chapters. The first is the answer."""
    chapters = sections_by_chapter(summary).values()
    return [answer_section(summary), *(section for sections in chapters for section in sections)]


def sections_by_chapter(summary: Summary) -> dict[Chapter, list[Section]]:
    """What follows the answer. Every chapter is there, in order, and may have no section."""
    chapters: dict[Chapter, list[Section]] = {chapter: [] for chapter in chapter_titles(summary)}
    for chapter, sections in _candidate_sections(summary):
        chapters[chapter] += [each for each in sections if each.table or each.sentences or each.warnings]
    return chapters


def _candidate_sections(summary: Summary) -> Iterator[tuple[Chapter, list[Section]]]:
    if summary["best"] and not summary["only_plans"]:
        yield Chapter.SEARCH, _search_sections(summary)
        if summary["front"]:
            yield Chapter.FRONT, [front_section(summary)]
            yield Chapter.FIRST_OBJECTIVE, [one_end_section(summary)]
        for chapter, parts in _SECTIONS_OF_THE_BEST.items():
            yield chapter, [part(summary) for part in parts]
    if sensitivity := summary["sensitivity"]:
        yield Chapter.RANKING, list(ranking_sections(sensitivity))
        yield Chapter.SPREAD, [ppu_section(sensitivity)]
        if sensitivity["plans"] and sensitivity["finished"]:
            yield Chapter.SCREENING, [screening_section(summary)]


def _search_sections(summary: Summary) -> list[Section]:
    if front := summary["front"]:
        summary = summary | {"objective": "hypervolume", "unit": "", "maximize": True}
    values = final_values_section(summary)
    if front:
        values.sentences.insert(0, hypervolume_sentence(front))
    return [values, verdicts_section(summary), target_section(summary)]
