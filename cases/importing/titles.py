"""What the words of a title say about a column: whether it is load or a time, and in what measure.

Words are only evidence. They are common ones of the trade, in the languages that most files use,
and a title without any is judged by its numbers alone.
"""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from ..tables.grid import TOTAL_WORDS
from ..tables.numbers import Measure


def _any_word(words: str) -> re.Pattern[str]:
    """A pattern for any of these words, standing alone. One that ends in * may go on."""
    choices = words.replace("*", "[a-z]*").split()
    return re.compile(rf"(?<![a-z])(?:{'|'.join(choices)})(?![a-z])")


_LOAD = re.compile(
    r"load|demand[ae]?|consum(?:ption|o)?|consommation|verbrauch|netzlast|\blast\b|carga|carico"
    r"|fabbisogno|belasting|forbruk|kulutus|zapotrzebowanie|потребление|нагрузка|需要|负荷|負荷|수요"
)
_FORECAST = _any_word(
    "forecast* fcst predict* projec* ahead scheduled planned expected previs* previst* prognos*"
    " programad* 予測 予想 预测 예측"
)
_NOT_LOAD = _any_word(
    "generat* gen production produc* erzeugung supply output wind solar pv hydro* nuclear coal gas"
    " ccgt ocgt lignite thermal geotherm*"
    " oil biomass renewabl* eolien solaire nucleaire charbon gaz fioul storage battery pump* flow"
    " import* export* interchange exchange* capacity reserve* loss losses shed* curtail* price*"
    " preis prix precio cost lmp rrp eur usd gbp temp temperat* bulb dew humid* frequency hz co2"
    " emission* factor ratio coverage weight* flag id code diff difference error unnamed holiday"
)
_CALENDAR = _any_word("year month week weekday day hour minute quarter period interval index time")
_VARIANT = _any_word(
    "net gross residual adjusted imputed min max minimum maximum mean avg average median peak base"
    " high low actual estimat* scenario case"
)
_COMPASS = _any_word(
    "north* south* east* west* central centre center nord sud sur norte ost est ouest oeste"
)
_DIVISION = _any_word(
    "zone* zona z area* region* bus node subs[iy]stem* country state province district"
)
# What follows one of these, as in "demand net of solar", is not what the series is.
_QUALIFIER = _any_word("incl* inkl* excl* exkl* less minus plus with without after before")
_TOTAL = re.compile(rf"\b(?:{TOTAL_WORDS}|system|national|all)\b")
_FILLER = re.compile(r"total|system|peak|actual|hourly|daily|weekly|electricity|power|\bin\b|[\W_]")

DATE = _any_word("date datetime timestamp datum fecha")
YEAR = _any_word("year yr yyyy jahr annee ano anno")
MONTH = _any_word("month mo mm monat mois mes mese")
DAY = _any_word("day dd doy tag jour dia giorno")
WEEK = _any_word("week wk woche kw semaine semana settimana")
HOUR = _any_word("hour hours hr he hh h stunde heure heures hora ora 時 时 시")
MINUTE = _any_word("minute min interval quarter")
PERIOD = _any_word("period* interval slot block time sp tp")
ENDING = _any_word("ending end ended he bis fin")
ISSUING = _any_word("publish* issue* creat* updat* extract* evaluat* modified changed revised run")
IDENTIFIER = _any_word("id code zone* area region bus node")
SCENARIO = _any_word("scenario* case sample draw run member percentile quantile p q")
KIND_WORDS = re.compile(r"fuel|carrier|tech|type|\bsource|category|mover")  # of a unit
UTC = re.compile(r"\b(?:utc|gmt)\b(?! ?[+-] ?\d)")

ABSOLUTE = ("power", "energy")  # the dimensions of the measures that give MW
_POWER = re.compile(
    r"(?:(?:^|[(\[])(?:in)? ?[x×]? ?(?!(?:19|20)\d\d)(?P<count>\d+) ?|(?P<myriad>[万千萬]))?"
    r"(?<![a-z])(?P<prefix>[kmgt])w(?P<hours>h(?! ?/ ?h))?(?:h|e|el|med|avg)?(?![a-z])"
)
_SPELT_OUT = re.compile(r"(?:(k)ilo|(m)ega|(g)iga)watts?(?:[ -]?(h)ours?)?")
_MW_OF_PREFIX: dict[str, Fraction | int] = {
    "k": Fraction(1, 1_000),
    "m": 1,
    "g": 1_000,
    "t": 1_000_000,
}
_MYRIADS = {"千": 1_000, "万": 10_000, "萬": 10_000}
_PERCENT = re.compile(r"%|\b(?:percent|percentage|pct)\b")
_PER_UNIT = re.compile(r"\b(?:p\. ?u|p u|pu|per unit|normali[sz]ed|share|fraction)\b")
UNUSABLE = re.compile(
    r"\b(?:[kmg]var?|[mgtp]j|(?:mm)?btu|mu|k?toe|thousands?|millions?|000s?|10 ?\^ ?\d)\b|[億亿°]"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")


@lru_cache(maxsize=4096)
def spaced(title: str) -> str:
    """A title in lower case and without accents, with its words apart: "NetLoad_MW" has three."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title[:200]).replace("_", " ")
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))


def says(title: str, words: re.Pattern[str]) -> bool:
    """Whether the title has one of these words."""
    return words.search(spaced(title)) is not None


def says_load(title: str) -> bool:
    """Whether the title has a word for load, even inside a longer one."""
    return says(title, _LOAD)


def says_only_load(title: str) -> bool:
    """Whether the title names the load and nothing narrower, as "System demand (MW)" does."""
    rest = _LOAD.sub("", _without_measure(title))
    return says_load(title) and not _FILLER.sub("", rest)


def says_only_total(title: str) -> bool:
    """Whether the title is no more than "Total", "Peak" or "MW"."""
    rest = _TOTAL.sub("", _without_measure(title))
    return bool(title) and not _FILLER.sub("", rest)


def says_forecast(title: str) -> bool:
    """Whether the title names a forecast or a plan."""
    return says(title, _FORECAST)


def says_other(title: str) -> bool:
    """Whether the title names something that is not load, such as generation, a price or a time."""
    subject = _QUALIFIER.split(spaced(title).replace("net of", "less"))[0]
    if not says_load(subject):
        subject = title
    if says(subject, _NOT_LOAD):
        return True
    return says(title, _CALENDAR) and not (says_load(title) or measure_of(title))


def says_place(title: str) -> bool:
    """Whether the title names a zone or a point of the compass."""
    return says(title, _COMPASS) or says(title, _DIVISION)


def names_a_place(title: str) -> bool:
    """Whether the title is that of one place among others, as "Zone B" is and "Country" is not."""
    rest = _LOAD.sub("", _DIVISION.sub("", _without_measure(title)))
    return says_place(title) and bool(_FILLER.sub("", rest))


def compass_points(title: str) -> tuple[str, ...]:
    """The points of the compass that the title names."""
    return tuple(_COMPASS.findall(spaced(title)))


def says_total(title: str) -> bool:
    """Whether the title speaks of a whole."""
    return says(title, _TOTAL)


def variant_words(title: str) -> frozenset[str]:
    """The words that make the title one measure of a demand, such as "net" or "maximum"."""
    return frozenset(_VARIANT.findall(spaced(title)))


def measure_of(title: str) -> Measure | None:
    """The measure that a title gives: of "power", "energy" or a "share", or an "unusable" one.

    The size of one of energy is in MWh.
    """
    text = _SPELT_OUT.sub(r"\1\2\3w\4", spaced(title))
    if unusable := UNUSABLE.search(text):
        return Measure(unusable[0], "unusable", Fraction(1))
    if _PERCENT.search(text):
        return Measure("percent", "share", Fraction(1, 100))
    if _PER_UNIT.search(text):
        return Measure("per unit", "share", Fraction(1))
    if power := _POWER.search(text):
        return _power_measure(power)
    symbol = next(filter(_looks_like_a_symbol, _BRACKETED.findall(title)), None)
    return Measure(symbol, "unusable", Fraction(1)) if symbol else None


def measure_in_remarks(remarks: Iterable[str]) -> Measure | None:
    """The measure of power or energy that a file's titles name, if they name just one."""
    measures = {each for each in map(measure_of, remarks) if each and each.dimension in ABSOLUTE}
    return measures.pop() if len(measures) == 1 else None


def is_measure(text: str) -> bool:
    """Whether the text is a measure and nothing else."""
    return measure_of(text) is not None and not _FILLER.sub("", _without_measure(text))


def _power_measure(power: re.Match[str]) -> Measure:
    """The measure in a match of _POWER, such as "10 MW" or "kWh"."""
    multiple = int(power["count"] or 1) * _MYRIADS.get(power["myriad"], 1)
    size = Fraction(multiple) * _MW_OF_PREFIX[power["prefix"]]
    name = power["prefix"].upper().replace("K", "k") + "W"
    if multiple > 1:
        name = f"{multiple:,} {name}"
    if not multiple:
        return Measure(f"0 {name}", "unusable", size)
    if power["hours"]:
        return Measure(f"{name}h", "energy", size)
    return Measure(name, "power", size)


def _looks_like_a_symbol(remark: str) -> bool:
    """Whether a remark in brackets is a short symbol such as "kcal", and no word or name."""
    known_words = (_VARIANT, _COMPASS, _DIVISION, _TOTAL, _FORECAST, _LOAD)
    is_known = any(says(remark, words) for words in known_words)
    is_name = remark.isdigit() or (len(remark) > 1 and (remark.isupper() or remark.istitle()))
    return len(remark) <= 5 and not is_known and not is_name


def _without_measure(title: str) -> str:
    text = spaced(title)
    for pattern in (_POWER, _PERCENT, _PER_UNIT):
        text = pattern.sub("", text)
    return text
