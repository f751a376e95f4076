import pytest

from tndsl.support.errors import Error
from tndsl.support.text import decode, read_text

TEXT = "let ρ = 1  # é\nprint ρ\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_give_one_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding), "x") == TEXT


def test_a_comment_in_a_legacy_code_page_leaves_the_rest_intact():
    assert decode(TEXT.encode().replace("é".encode(), b"\xe9"), "x") == TEXT


def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path):
    (tmp_path / "binary").write_bytes(b"PK\3\4\0\0\0\0")
    (tmp_path / "cut").write_bytes(TEXT.encode("utf-16")[:-1])
    (tmp_path / "long").write_bytes(b"x" * 101)
    causes = {
        "absent": "no file",
        ".": "folder",
        "binary": "not a text",
        "cut": "cut short",
        "long": "limit of 100",
    }
    for name, words in causes.items():
        with pytest.raises(Error, match=words):
            read_text(tmp_path / name, limit=100)
