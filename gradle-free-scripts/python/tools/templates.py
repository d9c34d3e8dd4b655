"""Renders a template with latq's engine, in a running JVM, and with transformers' Jinja2."""

import json
from collections.abc import Mapping
from datetime import datetime

import jpype
from transformers.utils import chat_template_utils

_NOW = (2026, 2, 3, 16, 5, 6)


class Refusal(str):
    """An error's message, in place of the text."""


def by_latq(source: str, variables: Mapping[str, object]) -> str:
    text = jpype.JPackage("dev").latq.internal.text
    java = jpype.JPackage("java")
    values = text.JsonValues.parseObject(json.dumps(variables)).get()
    try:
        template = text.template.Template(java.nio.file.Path.of("template"), source)
        rendered = template.render(values, java.time.LocalDateTime.of(*_NOW))
    except jpype.JClass("dev.latq.LatqException") as error:
        return Refusal(str(error.getMessage()))
    return str(rendered.toString())


def by_jinja(source: str, variables: Mapping[str, object]) -> str:
    try:
        template = chat_template_utils._compile_jinja_template(source)
        return str(template.render(**variables, strftime_now=datetime(*_NOW).strftime))
    except Exception as error:  # A template can raise whatever Python can.
        return Refusal(repr(error))


def verdict(ours: str, theirs: str) -> str:
    if isinstance(ours, Refusal):
        return "both refuse" if isinstance(theirs, Refusal) else "latq refuses"
    return "equal" if ours == theirs and not isinstance(theirs, Refusal) else "different"
