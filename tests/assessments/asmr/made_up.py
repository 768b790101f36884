"""Marking studies with a known truth, projected forwards: the assessment works backwards."""

import numpy as np

from mse.core import Biology, FisheryData, Layout, MarkData, Observations
from mse.core.fishery import grow_older
from mse.core.marking import marking_study

AGES = np.arange(2, 12)
LENGTH = 400 * (1 - np.exp(-0.25 * AGES))
NATURAL = 0.13 * 440 / LENGTH
SELECTIVITY = 1 / (1 + np.exp(4.5 - AGES))


class Stock:
    """Expected counts, or binomial ones from a generator. With a plus group it is fished in two equal areas."""

    def __init__(self, plus_group, generator=None, probability=0.2):
        self.plus_group, self.probability = plus_group, probability
        self.generator = generator
        self.unmarked, self.marked = np.round(5000 * np.exp(-0.5 * (AGES - 2))), np.zeros(len(AGES))
        self.numbers, self.marks, self.recaptures, self.catch, self.fishing = [], [], [], [], []

    def share(self, numbers, probability):
        return (
            1.0 * self.generator.binomial(numbers.astype(int), probability) if self.generator else numbers * probability
        )

    def live(self, f=0.0):
        fishing = f * SELECTIVITY
        total, numbers = NATURAL + fishing, self.unmarked + self.marked
        marks = self.share(self.unmarked, self.probability)
        self.numbers.append(numbers), self.marks.append(marks), self.fishing.append(fishing)
        self.recaptures.append(self.share(self.marked, self.probability))
        self.catch.append(numbers * fishing / total * (1 - np.exp(-total)))
        survival = np.exp(-total) * (self.plus_group | (AGES[-1] > AGES))
        recruits = round(5000 * np.exp(0.4 * np.sin(len(self.numbers))))
        self.unmarked = grow_older(self.share(self.unmarked - marks, survival), recruits)
        self.marked = grow_older(self.share(self.marked + marks, survival), 0.0)

    def lived(self, fs):
        for f in fs:
            self.live(f)
        return self

    def observations(self):
        years, count = 2000 + np.arange(len(self.marks)), len(self.marks)
        marks = MarkData(np.array(self.marks), np.array(self.recaptures), length=None if self.plus_group else LENGTH)
        if not self.plus_group:
            return marking_study(years, AGES, marks)
        ones, weight = np.ones((count, 2, len(AGES))), 1e-11 * LENGTH**3
        biology = Biology(
            ones * NATURAL, np.full((count, 2, 2), 0.5), ones * weight, ones * weight * (AGES > 4), ones * weight, 0.5
        )
        catch = ones * np.array(self.catch)[:, None] / 2
        fishery = FisheryData(catch.sum(axis=2), np.zeros(2, bool), np.ones((count, 2)), catch / 7)
        layout = Layout(("a", "b"), ("north", "south"), ("net", "net"), np.arange(2), AGES)
        return Observations(layout, years, biology, fishery, marks=marks)


def input_file(data, terminal_age=8):
    """The text of an ASMR input file."""
    header = f"# years\n{data.years[0]} {data.years[-1]}\n# ages\n{AGES[0]} {AGES[-1]}\n0.25\n440\n"
    header += f"{' '.join(map(str, LENGTH))}\n{terminal_age}\n1\n{data.years[-1]}\n-1\n"
    tables = [
        "".join(" ".join(f"{n:g}" for n in row) + "\n" for row in table)
        for table in (data.marks.marks, data.marks.recaptures)
    ]
    return f"{header}# marks\n{tables[0]}# recaptures\n{tables[1]}# end\n999\n"
