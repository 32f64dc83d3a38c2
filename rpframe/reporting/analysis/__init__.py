"""Run the verbs on one stock, and record what could not be done and why."""

import polars as pl

from rpframe.reporting.analysis.log import Log
from rpframe.reporting.analysis.points import Points
from rpframe.reporting.analysis.recruitment import RecruitmentFits
from rpframe.reporting.analysis.second_opinion import SecondOpinion
from rpframe.reporting.analysis.settings import Settings
from rpframe.reporting.analysis.stock import Stock


class Analysis:
    """One stock's results: the assessment's own `points`, and then our own fits."""

    def __init__(self, table: pl.DataFrame, settings: Settings) -> None:
        self.settings, self.log = settings, Log()
        self.stock = Stock(table, settings, self.log)
        self.points = Points(self.stock)
        self.recruitment = RecruitmentFits(self.stock)
        self.second = SecondOpinion(self.stock, self.points, self.recruitment)
