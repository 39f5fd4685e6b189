import pytest

from feedercast.edge import tables
from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import Table, read_toml

TEXT = '[[site]]\nid = "Mühlweg"  # 20 °C\nlimit = 630\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, mark, line_end):
    path = tmp_path / "site.toml"
    path.write_bytes((mark + TEXT.replace("\n", line_end)).encode())
    assert read_toml(path).data == {"site": [{"id": "Mühlweg", "limit": 630}]}


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_another_encoding_than_utf_8_is_refused(tmp_path, encoding):
    (path := tmp_path / "site.toml").write_bytes(TEXT.encode(encoding))
    with pytest.raises(ConfigError, match=r"site\.toml: .*save it as UTF-8"):
        read_toml(path)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("password = “hunter2”", "straight quotes"),
        ("password = hunter2", "text in quotes"),
        ('bundle = "C:\\sites\\elm.fcb"', "single quotes"),
        ("latitude = 52,1", "with a point"),
        ("```toml", "backticks"),
        ("tls = True", "lower case"),
        ("port\xa0= 1883", "no-break"),
    ],
)
def test_a_slip_is_named_with_its_line_but_not_quoted(tmp_path, line, cure):
    path = tmp_path / "site.toml"
    path.write_text(f"[broker]\n{line}\n", "utf-8")
    with pytest.raises(ConfigError, match=rf"site\.toml: .*line 2.*{cure}") as caught:
        read_toml(path)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (None, "No such file"),
        (b"\x81\x8d\x8f", "save it as UTF-8"),
        (b"a=" + b"[" * 5000, "not valid"),
        (b"#" * 9000, "too large"),
    ],
    ids=["absent", "binary", "deep", "large"],
)
def test_a_file_that_is_no_config(tmp_path, monkeypatch, data, complaint):
    monkeypatch.setattr(tables, "MAX_FILE_BYTES", 8000)
    if data:
        (tmp_path / "site.toml").write_bytes(data)
    with pytest.raises(ConfigError, match=complaint):
        read_toml(tmp_path / "site.toml")


@pytest.mark.parametrize(
    ("data", "read", "message"),
    [
        ({"Hots": 1}, lambda table: table.only("host", "port"), "unknown key 'Hots': did you mean 'host'?"),
        ({"x": 1}, lambda table: table.only("host", "port"), "unknown key 'x': use host, port"),
        ({}, lambda table: table.text("host"), "the key 'host' is missing"),
        ({"port": "1883"}, lambda table: table.integer("port"), "a whole number without quotes"),
        ({"port": True}, lambda table: table.integer("port"), "a whole number"),
        ({"port": 0}, lambda table: table.integer("port", low=1, high=65535), "at least 1 and at most 65535"),
        ({"limit": float("nan")}, lambda table: table.number("limit"), "finite"),
        ({"limit": 10**400}, lambda table: table.number("limit"), "finite"),
        ({"tls": "yes"}, lambda table: table.flag("tls"), "true or false"),
        ({"engine": "nunba"}, lambda table: table.choice("engine", ("c", "numba")), "did you mean 'numba'?"),
        ({"data": ["a", 1]}, lambda table: table.texts("data"), "a list of such"),
        ({"site": [{}, {"id": 7}]}, lambda table: table.tables("site")[1].text("id"), "site 2: id is 7"),
    ],
)
def test_an_error_says_where_and_what_to_write(data, read, message):
    with pytest.raises(ConfigError, match=r"^site\.toml: ") as caught:
        read(Table(data, "site.toml"))
    assert message in str(caught.value)


def test_defaults_and_one_for_several():
    table = Table({"data": "a.csv", "meter": {"topic": "a"}, "limit": 630})
    assert table.texts("data") == ("a.csv",)
    assert [meter.text("topic") for meter in table.tables("meter")] == ["a"]
    assert (table.number("limit"), table.number("other", None), table.table("broker").data) == (630.0, None, {})
