"""Reads the words of a data file: a plain text, or records in JSON or JSON Lines."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

from latq._console import fail

Messages = list[dict[str, object]]

_JSON_ENDINGS = {".json", ".jsonl", ".ndjson"}
# A record with one of these has its words there, and in the rest only facts about them.
_MAIN_KEYS = ("messages", "conversations", "conversation", "text", "content")
_ROLES = {"human": "user", "gpt": "assistant"}


def text_of(path: Path, render: Callable[[Messages], str]) -> str:
    """The content says which it is. `render` writes a conversation as the model would see it."""
    try:
        content = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        fail(f"{path} cannot be read: {error}. Name a text or JSON Lines in UTF-8, not packed.")
    if "\0" in content:
        fail(f"{path} holds zero bytes, as UTF-16 and archives do. Name a text in UTF-8.")
    records = _records(path, content)
    if records is None:
        return content
    text = "\n".join(_texts(records, render))
    if not text.strip():
        fail(f'{path} is JSON, but has no text. Give each record a "text" or "messages".')
    # JSON can escape half a character, which no tokenizer takes.
    return text.encode(errors="replace").decode()


def _records(path: Path, content: str) -> object:
    """None for a plain text."""
    if isinstance(whole := _parsed(content), dict | list):
        return whole
    lines = {n: _parsed(line) for n, line in enumerate(content.split("\n"), 1) if line.strip()}
    broken = [number for number, record in lines.items() if record is None]
    if path.suffix.lower() not in _JSON_ENDINGS and 2 * len(broken) >= len(lines):
        return None
    if broken:
        fail(f"{path} looks like JSON, but line {broken[0]} is no whole record. Mend the file.")
    return list(lines.values())


def _parsed(text: str) -> object:
    try:
        return json.loads(text) if text.lstrip().startswith(("{", "[", '"')) else None
    except (ValueError, RecursionError):
        return None


def _texts(value: object, render: Callable[[Messages], str]) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        main = next((value[key] for key in _MAIN_KEYS if value.get(key)), None)
        yield from _texts(main or list(value.values()), render)
    elif isinstance(value, list):
        messages = [message for item in value if (message := _message(item))]
        if value and len(messages) == len(value):
            yield render(messages)
        else:
            for item in value:
                yield from _texts(item, render)


def _message(item: object) -> dict[str, object] | None:
    """From OpenAI's form, or ShareGPT's. Of a content in parts, the text is kept."""
    if not isinstance(item, dict):
        return None
    if "value" in item and isinstance(speaker := item.get("from"), str):
        item = {"role": _ROLES.get(speaker, speaker), "content": item["value"]}
    if not isinstance(item.get("role"), str) or not item.keys() & {"content", "tool_calls"}:
        return None
    content = item.get("content") or ""
    if isinstance(content, list):
        content = "".join(str(p.get("text") or "" if isinstance(p, dict) else p) for p in content)
    return {**item, "content": str(content)}
