"""From bytes in any usual encoding to UTF-8.

charset-normalizer would not do: with a few place names to go by, it guesses wrongly and in silence.
"""

import codecs
import re
from collections.abc import Iterable

from epilatent.config.section import choice
from epilatent.errors import InputError
from epilatent.reading.fixes import Fixes
from epilatent.reading.problems import quote

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("àâçéèêëîïôùûüœ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøé", "áðéíóúýþæö")
_ANY_WESTERN = "".join(_WESTERN) + "šžÿ"
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
# For each code page, the letters beyond ASCII of each language that is written in it.
_LATIN_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıöşüâîi̇",),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_PAGES = {
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџ",),
    "cp1253": ("αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώϊϋΐ",),
    "cp1255": ("אבגדהוזחטיךכלםמןנסעףפץצקרשת",),
}
_PAGES_TO_OFFER = (*_LATIN_PAGES, *_OTHER_PAGES, "cp1256", "cp932", "gbk", "cp949")
_SYMBOLS = "\xa0°µ±²³×€£§©®ºª«»–—‘’“”„…•·´№"
_SAMPLE_WORDS = 5_000


def to_utf8(data: bytes, fixes: Fixes, notes: list[str]) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or fixes.read.encoding or _unmarked_utf16(data)
    if encoding is None:
        if len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:4096])) > 2 + len(data[:4096]) / 100:
            raise InputError("this is not a table in any known format. Save it as CSV or xlsx.")
        if data.isascii():
            return data
        try:
            data.decode()
        except UnicodeDecodeError:
            encoding = _code_page(data, fixes, notes)
        else:
            return data
    try:
        return data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="replace")
        raise InputError(
            f"row {before.count(chr(10)) + 1} is not valid {encoding}. Save the file as UTF-8"
            + ("." if marked else f", or name its encoding in `{fixes.setting}.encoding`.")
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4096:2], data[1:4096:2]
    for zeros, letters, name in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if zeros.count(0) > len(zeros) / 3 and letters.count(0) <= len(letters) / 20:
            return name
    return None


def _code_page(data: bytes, fixes: Fixes, notes: list[str]) -> str:
    """Nothing in a file names its code page, so this looks for one that spells plausible words."""
    words: dict[bytes, int] = {}
    for _, found in zip(range(_SAMPLE_WORDS), re.finditer(rb"[\x80-\xff]+", data), strict=False):
        start, end = found.span()
        before = re.search(rb"[A-Za-z\x80-\xff]*\Z", data[max(0, start - 30) : start])
        after = re.match(rb"[A-Za-z\x80-\xff]*", data[end : end + 30])
        assert before and after
        words.setdefault(before[0] + found[0] + after[0], start)

    def row_of(word: bytes) -> int:
        return data.count(b"\n", 0, words[word]) + 1

    as_utf8 = {word: _decoded(word, "utf-8") for word in words}
    broken = [word for word, text in as_utf8.items() if text is None]
    if any(text and re.search("[à-ž]", text) for text in as_utf8.values()):
        place = f", first in row {row_of(broken[0])}" if broken else ""
        raise InputError(
            f"the file mixes UTF-8 with another encoding{place}, as when two files are joined. "
            "Save each part as UTF-8 and join them again."
        )

    likely = [
        page
        for page, alphabets in (_LATIN_PAGES | _OTHER_PAGES).items()
        if _decoded(data, page) is not None and _spells(words, page, alphabets)
    ]
    # A name may mix the accents of several languages.
    if not likely and _decoded(data, "cp1252") and _spells(words, "cp1252", (_ANY_WESTERN,)):
        likely = ["cp1252"]
    readings = {tuple(word.decode(page) for word in words) for page in likely}
    example = max(words, key=lambda word: (len({word.decode(p) for p in likely}), len(word)))
    if "cp1252" in likely or len(readings) == 1:
        notes.append(
            f"The file is not UTF-8 and was read as {likely[0]}, which spells "
            f"{quote(example.decode(likely[0]))} in row {row_of(example)}. "
            f"If that is wrong, set `{fixes.setting}.encoding`."
        )
        return likely[0]
    pages = dict.fromkeys([*likely, *_PAGES_TO_OFFER])
    offered = [page for page in pages if _decoded(data, page) is not None]
    spelled = ", ".join(f"{quote(example.decode(p, 'replace'), 20)} in {p}" for p in offered)
    raise InputError(
        f"the file is not UTF-8, and its encoding is unclear: row {row_of(example)} reads "
        f"{spelled}. Set {fixes.line(encoding=choice('its name'))}, or save the file as UTF-8."
    )


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _spells(words: Iterable[bytes], page: str, alphabets: tuple[str, ...]) -> bool:
    texts = [word.decode(page) for word in words]
    latin = page in _LATIN_PAGES
    # Latin script is mostly ASCII. Another script read as Latin is mostly not.
    long = "".join(text for text in texts if len(text) > 3 or page != "cp1252")
    if latin and long and 2 * sum(map(str.isascii, long)) < len(long) + (page != "cp1252"):
        return False
    return all(_is_plausible(text, alphabets, latin) for text in texts)


def _is_plausible(word: str, alphabets: tuple[str, ...], latin: bool) -> bool:
    if re.search(r"[A-Za-z][^\w’´–—\xa0·°][A-Za-z]", word) or re.search(f"[{_SYMBOLS}]{{3}}", word):
        return False
    if re.search(r"[±²³×€£§©®ךםןףץ][^\W\d_]|[כמנצ]$", word):  # Hebrew has final letters
        return False
    for part in re.split(f"[{_SYMBOLS}]", word):
        foreign = [letter for letter in part if not letter.isascii()]
        if not foreign:
            continue
        if not any(set("".join(foreign).lower()) <= set(alphabet) for alphabet in alphabets):
            return False
        cased = part.replace("ß", "")
        if cased not in (cased.upper(), cased[:1] + cased[1:].lower()):
            return False
        if (len(foreign) == len(part) > 2) if latin else (len(foreign) < len(part)):
            return False
    return True
