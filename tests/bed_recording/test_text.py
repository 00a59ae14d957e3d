"""Telling how a file's text was encoded."""

import pytest

from bed_common.errors import InputError
from bed_recording.text import read_lines, read_text


def written(folder, data):
    path = folder / "input.txt"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("text", ["Zimmer Müller\n", "Éveil – 1 °C\n", "Время, сон\n", "時間\n"])
def test_a_stray_byte_garbles_none_of_the_utf8_around_it(tmp_path, text):
    path = written(tmp_path, text.encode() + b"caf\xe9\n")
    assert list(read_lines(path)) == [[text.strip(), "café"]]
    with pytest.raises(InputError, match="line 2: the byte 0xe9 is not valid utf-8"):
        read_text(path)


def test_a_pasted_line_in_a_code_page_does_not_outvote_a_word_in_utf8(tmp_path):
    path = written(tmp_path, "Müller\n".encode() + "été à Genève\n".encode("cp1252"))
    assert list(read_lines(path)) == [["Müller", "été à Genève"]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("ÉTÉ\xa0: durée, „Fuß“, Größe", "cp1252"),
        ("Czas, łóżko, Michał i żona", "cp1250"),
        ("Время;Стадия", "cp1251"),
        ("时间,压力", "gbk"),
        ("時間,圧力", "cp932"),
    ],
)
def test_a_code_page_is_not_taken_for_damaged_utf8(tmp_path, text, encoding):
    assert read_text(written(tmp_path, text.encode(encoding))) == text


@pytest.mark.parametrize(
    ("declared", "encoding", "word"),
    [("GBK", "gbk", "低通气"), ("UTF-8", "cp1252", "Hypopnée"), ("hex", "cp1252", "Hypopnée")],
)
def test_xml_is_read_in_the_code_page_that_it_declares_if_that_is_one(
    tmp_path, declared, encoding, word
):
    text = f'<?xml version="1.0" encoding="{declared}"?><Name>{word}</Name>'
    assert read_text(written(tmp_path, text.encode(encoding))) == text
