"""One set of counts, pivoted and dressed at random as statistics offices' download tools do."""

# ruff: noqa: E501, RUF001

import csv
import gzip
import io
import random
import zipfile
from itertools import product

import numpy as np

from service.formats.upload import Upload
from tests.files import as_text

LANGUAGES = [
    # age, year, sex, region | male, female, both | deaths, population | 0, n, open, all ages
    "Age,Year,Sex,Region|Males,Females,Both sexes|Deaths,Population|Under 1 year,{} years,{} and over,Total",
    "AGE,TIME,SEX,GEO|M,F,T|Deaths,Population|Y_LT1,Y{},Y_OPEN,TOTAL",
    "Age,Year,Sex,Country|Men,Women,Total|Deaths,Exposure|0,{},{}+,All ages",
    "Alter,Jahr,Geschlecht,Land|männlich,weiblich,Insgesamt|Gestorbene,Bevölkerung|unter 1 Jahr,{}-Jährige,{} Jahre und mehr,Insgesamt",
    "Âge,Année,Sexe,Région|Hommes,Femmes,Ensemble|Décès,Population|Moins d'un an,{} ans,{} ans ou plus,Total",
    "Edad,Periodo,Sexo,Provincia|Hombres,Mujeres,Ambos sexos|Defunciones,Población|Menores de un año,{} años,{} y más años,Todas las edades",
    "Età,Anno,Sesso,Territorio|maschi,femmine,totale|Decessi,Popolazione|0 anni,{} anni,{} anni e più,totale",
    "Leeftijd,Perioden,Geslacht,Regio|Mannen,Vrouwen,Totaal|Overledenen,Bevolking|0 jaar,{} jaar,{} jaar of ouder,Totaal",
    "ålder,år,kön,region|män,kvinnor,totalt|Döda,Folkmängd|0 år,{} år,{}+ år,totalt",
    "Wiek,Rok,Płeć,Region|Mężczyźni,Kobiety,Ogółem|Zgony,Ludność|0 lat,{} lat,{} lat i więcej,Ogółem",
    "Возраст,Год,Пол,Регион|Мужчины,Женщины,Оба пола|Умершие,Население|до 1 года,{} года,{} и старше,Всего",
]  # fmt: skip
AXES = ("measure", "region", "sex", "year", "age")
AGES, YEARS, REGIONS = 6, (2018, 2019, 2020), ("North", "South, and isles")
FEET = [
    [],
    [[], ["Source: Registry, 2021"], ["1. Figures for 2020 are provisional, and will be revised."]],
    [["---"], ["Query Parameters:"], ["Year: 2018; 2019; 2020"]],
    [[], ["Table 2. Summary"], ["Indicator", "2019", "2020"], ["Median", "41.2", "41.3"]],
]


class Pivot:
    """Each axis runs down the rows, across a header row, over blocks of a sheet, or over files."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        pick = self.pick = self.random.choice
        headers, sexes, measures, ages = (part.split(",") for part in pick(LANGUAGES).split("|"))
        self.headers = dict(zip(("age", "year", "sex", "region"), headers, strict=True))
        # Deaths near 2,000 look like years, and small ones like ages.
        rng, low = np.random.default_rng(seed), pick([0, 1900, 5000])
        self.deaths = rng.integers(low, low + pick([12, 200]), (2, 2, 3, AGES))
        self.exposure = rng.integers(10**5, 10**6, self.deaths.shape)
        self.places = {
            "measure": pick(["file", "file", "block", "across"]),
            "region": pick([None, None, "down"]),
            "sex": pick(["down", "down", "across", "block"]),
            "year": pick(["down", "across", "across"]),
            "age": pick(["down", "down", "across"]),
        }
        if not self.along("across"):
            self.places["year"] = "across"
        if not self.along("down"):
            self.places["year"] = "down"
        single = (ages[1].format(age) for age in range(1, AGES - 1))
        self.labels = {
            "measure": measures,
            "region": REGIONS,
            "sex": sexes[: pick([2, 3])],
            "year": YEARS,
            "age": [ages[0], *single, ages[2].format(AGES - 1), ages[3]][: AGES + pick([0, 1])],
        }
        self.once, self.spanned, self.headed = (pick([True, False]) for _ in range(3))
        self.flag, self.foot = pick(["", "", " p", "*", " (e)"]), pick(FEET)
        self.select = REGIONS[1] if self.places["region"] else None

    def along(self, place):
        return [axis for axis in AXES if self.places[axis] == place]

    def cases(self, axes):
        ranges = (range(len(self.labels[axis])) for axis in axes)
        return [dict(zip(axes, case, strict=True)) for case in product(*ranges)]

    def count(self, measure, sex, year, age, region=1):
        counts = (self.deaths, self.exposure)[measure][region, :, year]
        value = counts[sex if sex < 2 else slice(2), age if age < AGES else slice(AGES)].sum()
        return f"{value}{self.flag * (year == 2)}"

    def written(self, cases, axes, once):
        """Each case's labels. With `once`, those that open a run are not repeated in it."""
        for before, case in zip([{}, *cases], cases, strict=False):
            new = next(at for at, axis in enumerate(axes) if before.get(axis) != case[axis])
            yield [
                "" if once and at < new else self.labels[axis][case[axis]]
                for at, axis in enumerate(axes)
            ]

    def table(self, fixed, down, across):
        columns, cases = self.cases(across), self.cases(down)
        tops = list(zip(*self.written(columns, across, self.spanned), strict=True))
        rows = [[*[""] * len(down), *top] for top in tops]
        if self.headed:
            rows[-1][: len(down)] = map(self.headers.get, down)
        for case, labels in zip(cases, self.written(cases, down, self.once), strict=True):
            rows.append([*labels, *(self.count(**fixed, **case, **column) for column in columns)])
        return rows

    def sheets(self):
        down, across = (
            self.random.sample(axes, len(axes)) for axes in map(self.along, ("down", "across"))
        )
        for file in self.cases(self.along("file")):
            rows = [[self.labels["measure"][file["measure"]] if file else "Table 12"], []]
            for block in self.cases(self.along("block")):
                rows += [[self.labels[axis][at]] for axis, at in block.items()]
                rows += [*self.table(file | block, down, across), []]
            yield rows[:-1] + self.foot

    def uploads(self):
        delimiter, quoting = (
            self.pick([",", ";", "\t"]),
            self.pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        )
        files = [as_text(rows, delimiter, quoting=quoting) for rows in self.sheets()]
        packing = self.pick([None, None, "gzip", "zip"])
        if packing != "zip":
            return [Upload("", gzip.compress(file) if packing else file) for file in files]
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for number, file in enumerate([b"Read me first.", *files, b"%PDF\x00"]):
                archive.writestr(f"{number}.csv", file)
        return [Upload("all.zip", buffer.getvalue())]

    def expected(self):
        """`(sex, age, year)` for each measure."""
        counts = {"deaths": self.deaths, "exposure": self.exposure}
        return {name: each[1].transpose(0, 2, 1) for name, each in counts.items()}
