"""One stock's first page: what was read, what changes, what that rests on, and the evidence."""

from collections.abc import Iterable

from rpframe.reporting.analysis import Analysis
from rpframe.reporting.first_page import exhibits, grounds
from rpframe.reporting.first_page.answer import Answer
from rpframe.reporting.first_page.choice import Choice
from rpframe.reporting.first_page.reading import Reading
from rpframe.reporting.page import Block, Paragraph, Section, bullets, word_count
from rpframe.reporting.wording import Words

MOST_WORDS, MOST_CAUTIONS = 300, 3
_NOT_REPRODUCED = "We do not fully reproduce this assessment."


class FirstPage:
    """The page.

    Attributes
    ----------
    blocks
        All of it below the stock's name.
    cautions, further
        The cautions that it has room for, and those left to the annex.
    """

    def __init__(self, analysis: Analysis, words: Words, frame: Iterable[Block]) -> None:
        """`frame` is what else stands on the sheet, which counts towards its words."""
        self.choice = choice = Choice(analysis)
        self.reading = reading = Reading(choice, words)
        answer, attempt = Answer(choice, words), analysis.log.attempt
        blocks: list[Block] = []
        if reading.faults:
            blocks.append(Section(_said(_NOT_REPRODUCED, reading.faults), "caution"))
        blocks += _said("What we read.", [reading.source(), *reading.agreement()])
        said = _said(f"{answer.question()}.", [*answer.sentences(), *answer.how_to_give_points()])
        blocks += [Section(said, "answer"), *exhibits.points_table(choice, reading, words)]
        blocks += attempt("The figure", lambda: list(exhibits.figure(choice, words))) or []
        rests = [*grounds.fecundity(choice, words), *grounds.held(choice, words)]
        blocks += _said("What this rests on.", rests)
        blocks += _said("Can recruits tell them apart?", grounds.recruits(analysis, choice, words))

        found = attempt("Cautions", lambda: list(grounds.cautions(analysis, choice, words))) or []
        room, count = MOST_WORDS - word_count([*frame, *blocks]), min(len(found), MOST_CAUTIONS)
        while count and word_count(_cautions(found, count)) >= room:
            count -= 1
        self.cautions, self.further = found[:count], found[count:]
        self.blocks = [*blocks, *_cautions(found, count)]


def _said(lead: str, sentences: Iterable[str]) -> list[Block]:
    return [Paragraph(text, lead)] if (text := " ".join(sentences)) else []


def _cautions(found: list[str], count: int) -> list[Block]:
    if not found:
        return []
    more = f"See {'also ' * bool(count)}the annex." * (len(found) > count)
    if len(found) == count == 1:
        return [Paragraph(found[0], "Caution.")]
    return [Paragraph(more, "Cautions."), *[bullets(found[:count])] * bool(count)]
