import gzip
import pickle

import pytest

from pdcgm_core import InputError, TextFile
from pdcgm_core._io import text as _text

TEXT = "first café\n\n\tsecond  \nthird"
LINES = [(1, "first café"), (3, "\tsecond"), (4, "third")]
FORMS = {
    "clean": TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "mixed": TEXT.replace("\n", "\r\n", 1).encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf16": TEXT.encode("utf-16"),
    "utf16 unmarked": TEXT.encode("utf-16-be"),
    "utf32": TEXT.encode("utf-32"),
    "latin1": TEXT.encode("latin-1"),
    "gzip of utf16": gzip.compress(TEXT.encode("utf-16"), mtime=0),
    "dos end mark": TEXT.encode() + b"\n\x1a",
}


@pytest.fixture
def opened(tmp_path):
    def opened(content):
        path = tmp_path / "my données.txt"
        path.write_bytes(content)
        return TextFile(path)

    return opened


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_lines(opened, form):
    assert opened(FORMS[form]).lines == LINES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n\n", "empty"),
        (gzip.compress(b"text " * 99, mtime=0)[:-9], "truncated"),
        (TEXT.encode("utf-16")[:-1], "truncated"),
        (b"PK\x03\x04\0\0", "binary"),
    ],
)
def test_unusable_files_are_named_with_the_cause(opened, content, cause):
    with pytest.raises(InputError, match=f"données.txt: .*{cause}"):
        opened(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            TextFile(path)


def test_the_limit_is_on_the_decompressed_size(opened, monkeypatch):
    monkeypatch.setattr(_text, "MAX_TEXT_BYTES", 10_000)
    with pytest.raises(InputError, match="limit of 10,000 bytes"):
        opened(gzip.compress(b"0" * 10_001, mtime=0))


def test_numbers(opened):
    text = opened(b"x")
    assert [text.number(word, 1) for word in (".15E+02", "1.5D+02", "2.5e+007")] == [15, 150, 2.5e7]
    assert text.number("-Inf", 1, finite=False) == float("-inf")
    for word in ("nan", "1,5", "1_0", "", "٣", "inf", "1e999"):
        with pytest.raises(InputError, match="txt:7: the demand"):
            text.number(word, 7, "demand")


def test_the_error_survives_pickling():
    error = pickle.loads(pickle.dumps(InputError("bad", "a.mps", 3)))
    assert (str(error), error.cause, error.line) == ("a.mps:3: bad", "bad", 3)


def test_an_accent_has_one_spelling(tmp_path):
    (path := tmp_path / "names").write_text("Gda\u0144sk\nGdan\u0301sk\n", encoding="utf-8")
    assert TextFile(path).lines == [(1, "Gda\u0144sk"), (2, "Gda\u0144sk")]
