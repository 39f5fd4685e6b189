"""Split a column's name into words, and tell whether they name an end of an interval, or an angle."""

import re
import unicodedata

BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
OF_TIME = "(time|date|datetime|stamp|zeit|zeitpunkt|datum|tijd|tid|tidspunkt|aika)?"
END_WORD = re.compile(
    f"(interval|period|hour)?(end(e|ed|ing)?|stop|einde?|slutt?|loppu|to|until|bis|tot|till?|fin|fine|fim|hasta|he){OF_TIME}"
)
START_WORD = re.compile(
    f"(interval|period|hour)?(start(ing)?|beginn?(ing)?|from|von|van|vanaf|fra|fran|alku|debut|inicio|inizio|desde){OF_TIME}"
)
ANGLE_WORD = re.compile(
    r"(wind|w|gust|solar|sun)?(dir|direction|bearing|azimuth?|heading|angle)|wd|.*(richtung|richting|retning|riktning)"
    r"|direccion|direzione|direcao|winkel|(wind)?deg(rees?)?|grados?"
)
NO_ANGLE_WORD = re.compile(r".*temp.*|t|c|f|k|celsius|fahrenheit|kelvin|days?|hours?|dew(point)?")


def key_of(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def words_of(name: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", plain)]


def end_named(column: str) -> str | None:
    words = words_of(column)
    return "start" if any(map(START_WORD.fullmatch, words)) else "end" if any(map(END_WORD.fullmatch, words)) else None


def is_angle(name: str) -> bool:
    """Tell whether an input with that name is a direction in degrees, where 359 lies next to 1.

    >>> [is_angle(name) for name in ("wind_direction", "Wind (°)", "direct_radiation", "Oil (°C)")]
    [True, True, False, False]
    """
    words = words_of(re.sub("[°º]", " deg ", name))
    return any(map(ANGLE_WORD.fullmatch, words)) and not any(map(NO_ANGLE_WORD.fullmatch, words))
