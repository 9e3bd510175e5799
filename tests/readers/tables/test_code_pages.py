import pytest

import propagule as pg


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Байкал", "cp1251"), ("青岛港", "gbk"), ("サンゴ", "cp932"), ("제주도", "cp949")],
)
def test_another_alphabet_is_not_taken_for_windows_1252(tmp_path, label, encoding):
    file = tmp_path / "sites.csv"
    file.write_text(f"id,x,y\n{label},0,0\nb,1,1\n", encoding=encoding)
    with pytest.raises(pg.ScenarioError, match=r"line 2.*encoding ="):
        pg.readers.read_sites(file)
    assert pg.readers.read_sites(file, encoding=encoding).labels[0] == label


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    file = tmp_path / "sites.csv"
    file.write_bytes("id,x,y\nÅland,0,0\n".encode() + b"caf\xe9,1,1\n")
    with pytest.raises(pg.ScenarioError, match="line 3"):
        pg.readers.read_sites(file)


def test_western_accents_need_no_option(tmp_path):
    file = tmp_path / "sites.csv"
    file.write_text("id,x,y\nSÃO JOÃO,0,0\nJääjärvi – Conceição,1,1\n", encoding="cp1252")
    assert list(pg.readers.read_sites(file).labels) == ["SÃO JOÃO", "Jääjärvi – Conceição"]
