"""calibrate reads a data file as what it is."""

import json
from pathlib import Path

import pytest

from latq._calibrate.records import Messages, text_of

CHAT = [{"role": "user", "content": "sí"}, {"role": "assistant", "content": "não"}]
SHARED = [{"from": "human", "value": "sí"}, {"from": "gpt", "value": "não"}]
IN_PARTS = [{"role": "user", "content": [{"type": "image"}, {"type": "text", "text": "sí"}]}]


def lines(*records: object) -> str:
    return "".join(json.dumps(record) + "\n" for record in records)


def render(messages: Messages) -> str:
    return "".join(f"<{message['role']}>{message['content']}" for message in messages)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (lines({"text": "sí", "url": "x"}, {"id": "7", "content": "não"}), "sí\nnão"),
        ("\ufeff" + lines("sí", "não"), "sí\nnão"),
        (json.dumps({"rows": [{"text": "sí"}, {"text": "não"}]}, indent=2), "sí\nnão"),
        (lines({"question": "sí", "score": 3, "answer": "não"}), "sí\nnão"),
        (lines({"messages": CHAT, "source": "x"}), "<user>sí<assistant>não"),
        (lines({"conversations": SHARED}), "<user>sí<assistant>não"),
        (lines(IN_PARTS, IN_PARTS), "<user>sí\n<user>sí"),
        (lines({"text": "\ud83d"}), "?"),
        ('"Yes"\n[1] is a note\n{braces}\n', '"Yes"\n[1] is a note\n{braces}\n'),
    ],
)
def test_takes_the_words(tmp_path: Path, content: str, expected: str) -> None:
    (tmp_path / "data.txt").write_text(content, "utf-8")
    assert text_of(tmp_path / "data.txt", render) == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("data.jsonl", lines({"input_ids": [1, 2]}).encode(), "is JSON, but has no text"),
        ("data.txt", lines("a", "b", {"text": "c"}).encode()[:-4], "line 3 is no whole record"),
        ("data.json", b'[\n{"text": "a"},\n{"te', "line 1 is no whole record"),
        ("data.txt", "words".encode("utf-16-le"), "zero bytes"),
        ("data.gz", b"\x1f\x8b\x08", "not packed"),
    ],
)
def test_refuses_what_has_none(
    tmp_path: Path, capsys: pytest.CaptureFixture[str], name: str, content: bytes, message: str
) -> None:
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SystemExit):
        text_of(tmp_path / name, render)
    assert message in capsys.readouterr().err
