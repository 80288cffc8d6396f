"""Numbers and risks as people write them."""

import math
import re
import unicodedata
from contextlib import suppress

from mcmlib import InputError
from mcmlib.errors import number

NO_VALUE = {"", "nan", "-nan", "inf", "n/a", "#n/a", "na", "null", "none", "-", "--"}

# Before NFKC, which would turn the ordinal sign into a letter.
_LOOKALIKES = str.maketrans("−–—‐‑º˚⁰’′´‘`ʹ”″“", "-----°°°''''''\"\"\"", "\u200b\u200e\u200f")


def tidy(text: str) -> str:
    """Without typographic signs, odd spaces, or the marks that make a spreadsheet cell text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    if text.startswith('="'):
        text = text[1:].strip('"')
    return " ".join(text.split()).lstrip("'")


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A number with a decimal point or comma, and perhaps with its thousands set apart."""
    if decimal_mark != "," and "_" not in text:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
    digits = tidy(text)
    mark = decimal_mark or decimal_mark_of(digits) or ("," if "," in digits else ".")
    group = "[ ',]" if mark == "." else "[ '.]"
    if re.fullmatch(rf"[-+]?\d{{1,3}}({group}\d{{3}})+([{mark}]\d*)?", digits):
        digits = re.sub(group, "", digits)
    with suppress(ValueError):
        value = float(digits.replace(mark, "."))
        if math.isfinite(value) and "_" not in digits:
            return value
    raise InputError(f"{text!r:.40} is not a number. Write it like 1234.5.")


def number_or_nan(text: str | None, decimal_mark: str | None = None) -> float:
    """NaN for a value that is blank, or says that there is none."""
    if text is None or text.strip().lower() in NO_VALUE:
        return math.nan
    return parse_number(text, decimal_mark)


def is_ambiguous(digits: str) -> bool:
    """Whether a number's one mark could set apart either its decimals or its thousands."""
    return re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits) is not None


def decimal_mark_of(digits: str) -> str | None:
    """The decimal mark that a number shows beyond doubt: "1,234" shows none."""
    marks = re.findall("[.,]", digits)
    if not marks or is_ambiguous(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def as_number(name: str, value: object) -> float:
    """A number, also from a file that stores it as text."""
    if isinstance(value, str):
        if "," in value and is_ambiguous(tidy(value)):
            raise InputError(f"The comma in {name} {value!r} could mean two things. Use a point.")
        with suppress(InputError):
            return parse_number(value)
    return number(name, value)


def parse_risk(given: object) -> float:
    """A fraction from "5%" or 0.05."""
    text = tidy(str(given))
    try:
        value = parse_number(text.removesuffix("%"))
    except InputError:
        value = math.nan
    # Rounded, so that 0.7% is the very float that 0.007 is.
    risk = round(value / 100, 15) if text.endswith("%") else value
    if 0 < risk < 1:
        return risk
    if 1 <= value < 100:
        raise InputError(f"A risk of {text} is ambiguous. Write {value:g}% or {value / 100:g}.")
    raise InputError(
        f"The risk must be above 0 and below 100%, written like 5% or 0.05; got {text!r:.40}."
    )
