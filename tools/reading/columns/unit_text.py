"""Find a unit of load, and any multiplier, within a name or a line of text."""

import re
import unicodedata
from typing import NamedTuple

from feedercast.edge.units import LoadUnit, load_unit
from feedercast.tools.reading.vocabulary import LOAD_WORD

LONGEST_TEXT, LONGEST_UNIT = 300, 24  # characters
# Where a unit may begin or end: at a word's edge, within "ActivePowerKW" or "kWhImport", and in unspaced scripts.
EDGE = re.compile(
    r"\b|(?<=[\d_])(?=\D)|(?<=\D)(?=[\d_])|(?<=[a-z])(?=[A-Z]|kW)|(?<=[A-Z])(?=[A-Z][a-z]|kW)|(?<=[^\0-\u2fff])"
    r"|(?=[^\0-\u2fff])|(?=KWH|kwh|MWH)|(?<=KWH|kwh|MWH)"
)
# Units that are also a phase, a compass point, a gateway, a state or a street.
AMBIGUOUS_UNITS = {"w", "a", "j", "va", "ka", "gw", "kj", "mj", "gj", "wh", "var", "vah", "amp", "watt", "ampere"}
POWERS_OF_TEN = {
    **dict.fromkeys(("百万", "million", "mio", "millones de", "millions de", "млн"), 1e6),
    **dict.fromkeys(("千", "천", "thousand", "tausend", "tsd", "miles de", "milliers de", "тыс", "'000", "000"), 1e3),
    **dict.fromkeys(("万", "萬", "만"), 1e4),
    **{"hundred": 1e2, "lakh": 1e5, "亿": 1e8, "億": 1e8},
}
INTRODUCTION = r"\b(?:[ie]n|em)\b|(?:\bunit[sé]?|einheit|eenheid|unidad|単位|单位|단위) ?[:=,]?"
ROUND = r"10\^-?\d\d?|1e-?\d\d?|1(?:[ ,.']?0){1,9}|0[.,]0*1"
ANY = rf"(?:{ROUND})(?![\d.,])|\d{{1,6}}(?:[.,]\d+)?"
TIMES_BEFORE = re.compile(
    rf"(?i)(?:(?<![a-z])[x×*] ?(?P<stated>{ANY})|(?P<opening>^|[(\[]|{INTRODUCTION})\s*(?P<round>{ROUND})s?"
    rf"|(?:(?<![\d,.'])(?<!\d )|(?=[^\d']))(?P<word>{'|'.join(POWERS_OF_TEN)})s?\.?)[\s_()\[\]x×*]*(of )?$"
)
TIMES_AFTER = re.compile(rf"(?i)[\s_()\[\]]*(?:[x×*] ?(?P<stated>{ANY})|/ ?(?P<part>{ROUND})(?=\s*([)\]]|$)))")
PER_UNIT = re.compile(
    r"(?i)(eur|usd|gbp|chf|[snd][eok]k|[€$£¢]|\b(c|ct|cents?|p|rp|k?g|t|ore)|co2e?)\s?/\s?$|per[ _]?$"
)
QUANTITY = re.compile(f"{LOAD_WORD}|value|wert|actual|total|import|export|net")
RATED = re.compile(
    r"(?i)trafo|transf|rated|rating|capacity|\bpv|solar|plant|turbine|charger|inverter|contra|max|batter|storage"
)
# These multiply the unit that they stand before, but by how much is not certain enough to be guessed.
MAY_MULTIPLY = re.compile(
    r"(?i)(?<![^\s(\[])(1/\d+|da|(mil|mln|mld|mrd|bill|crore|t[iy]s|tus[ei]n|tuhat|duizend|ezer|migliaia|hunde|honderd"
    r"|tenth|zehntel|tiende|dixi|d[eé]cim)\w*\.?( (of|de|di))?) ?$"
)


class ScaledUnit(NamedTuple):
    unit: LoadUnit
    factor: float = 1  # what a value is multiplied by to be in that unit
    written: str = ""
    before: str = ""  # the text before it


def plain_letters(text: str) -> str:
    """Write full-width and joined letters as plain ones, and 10⁴ as 10^4."""
    raised = re.sub("(?<=10)(?=[⁻²³⁴⁵⁶⁹])", "^", text.replace("º", "°"))
    return unicodedata.normalize("NFKC", raised).replace("−", "-").strip()


def scaled_unit_of(text: str) -> ScaledUnit | None:
    """Read a cell that holds a unit and no other word: "kWh", "[W]" or "0.1 kW"."""
    text = plain_letters(text).strip("()[] ")
    if unit := load_unit(text):
        return ScaledUnit(unit, 1, text)
    found = units_in(f"({text})", is_name=True)
    return found[0] if len(found) == 1 and found[0].factor != 1 else None


def units_in(text: str, is_name: bool) -> list[ScaledUnit]:
    """Find the units of the values, but not those of a price or a rating. A name is trusted more than other text."""
    text = plain_letters(text[:LONGEST_TEXT])
    edges = sorted({0, len(text), *(edge.start() for edge in EDGE.finditer(text))})
    found, done = [], 0
    for start in (edge for edge in edges if text[edge : edge + 1].isalpha()):
        ends = (end for end in reversed(edges) if done <= start < end <= start + LONGEST_UNIT)
        for end in ends:
            if text[end - 1].isalpha() and (unit := load_unit(text[start:end])):
                before, written, after, done = text[:start], text[start:end], text[end:], end
                factor = factor_between(before, after, unit)
                if factor and (factor != 1 or is_unit_of_values(before, written, after, is_name)):
                    found.append(ScaledUnit(unit, factor, written, before))
                break
    return found


def factor_between(before: str, after: str, unit: LoadUnit) -> float | None:
    """Give the multiplier of the unit between those texts, or None if it is part of a rate or a rating."""
    if PER_UNIT.search(before) or re.match(r"\s?/\s?c?m(\^?[23]|\b)|\s?m-2", after):
        return None
    if times := TIMES_AFTER.match(after):
        return number_of(times["stated"]) if times["stated"] else 1 / number_of(times["part"])
    if not (times := TIMES_BEFORE.search(before)):
        return 1
    if not times["round"]:
        return number_of(times["stated"]) if times["stated"] else POWERS_OF_TEN[times["word"].lower()]
    is_rating = unit.base == "VA" or RATED.search(before + after) or not re.match(r"\s*([)\],]|$)", after)
    # "Load (100 kW)" counts in hundreds, but "Elm (100 kW)" is that large.
    rest = (before[: times.start()] + after).lower()
    is_quantity = unit.is_energy or QUANTITY.search(rest) or not re.search("[a-z]{3}", rest)
    is_multiplier = is_quantity or times["opening"].strip("([") or re.search(r"^0|[e^]", times["round"])
    return number_of(times["round"]) if is_multiplier and not is_rating else None


def number_of(text: str) -> float:
    if re.fullmatch(r"1([ ,.']?000)+|10+([ ,.']000)*", text):
        return float(re.sub(r"\D", "", text))
    return float(text.replace("10^", "1e").replace(",", ".").replace(" ", "").replace("'", ""))


def is_unit_of_values(before: str, written: str, after: str, is_name: bool) -> bool:
    """Tell whether those letters, where they stand, are the unit of the values."""
    is_last, in_brackets = bool(re.match(r"\s*([)\],]|$)", after)), before.endswith(("(", "["))
    if is_last and (in_brackets or re.search(rf"(?i)({INTRODUCTION})\s*$", before)):
        return True
    follows_number = re.search(
        r"(?<![^\s(:,=])(\d[\d.,]*\d|\d)\s?$" if not is_name else r"(^|[\s(])\d[\d.,]+\s?$", before
    )
    if follows_number and (not is_name or after.strip()):  # "Trafo 630 kVA load", but "Feeder 12 kW"
        return False
    if written.lower() in AMBIGUOUS_UNITS and written != "Wh":
        names_load = re.search(LOAD_WORD, (before + after).lower()) and (is_name or not after)
        return written.lower() in ("w", "wh", "va", "watt") and bool(names_load or (before.endswith(".") and not after))
    # "KW 24" is a week, and "MW Foods" a firm.
    return is_name or not (
        written in ("KW", "MW") and re.match(r"\s\d|\s[A-Z][a-z]", after) and not re.search(LOAD_WORD, after.lower())
    )


def unread_prefix(text: str, is_name: bool) -> str | None:
    """Find characters or words just before a unit that may multiply it, but are not understood."""
    unread = [unread_factor(found.before) for found in units_in(text, is_name)]
    # Full-width brackets and letters become plain ones, but a garbled byte must not turn into a space.
    text = "".join(letter if letter <= "\xff" else plain_letters(letter) or letter for letter in text[:LONGEST_TEXT])
    rest = re.sub("|".join([*POWERS_OF_TEN, INTRODUCTION, "[×\xa0]|10[²³]"]), "", text)
    found = re.search(r"((?<=[(\[])[^\0-\x7f]+[@-~]??|[?\ufffd]+|[\x80-\u2fff]{2,})(?=[kKMG]?(Wh?|VA)\b)", rest)
    return found[0] if found else unread[0] if unread and all(unread) else None


def unread_factor(before: str) -> str:
    """Give the end of the text before a unit, if that is a factor which is not read."""
    rest = TIMES_BEFORE.sub("", before)
    follows_word = before[len(rest) :][:1].isalpha()  # such as "thousand"
    factor = re.search(r"(?i)(?<![a-z\d])(10+|ten|hundred) ?$" if follows_word else r"(?<![A-Za-z])T$", rest)
    factor = factor or (MAY_MULTIPLY.search(rest) if re.search(r"[(\[][^()\[\]]*$", rest) else None)
    return factor[0].strip() if factor else ""
