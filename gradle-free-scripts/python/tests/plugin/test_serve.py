"""`latq serve` as a process on loopback, asked by the package openai."""

import json
import math
import subprocess
from contextlib import contextmanager

import openai
import pytest
from support import start

GREETING = "Hello world é\x1b[2J!"
HI = {"model": "counting", "messages": [{"role": "user", "content": "Hi"}]}
TOOLS = [{"type": "function", "function": {"name": "weather", "parameters": {"type": "object"}}}]


@contextmanager
def serve(folder):
    key = {"LATQ_API_KEY": "secret"}
    with start("serve", folder, "--port=0", environment=key, stdout=subprocess.PIPE) as server:
        try:
            url = server.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            direct = openai.DefaultHttpxClient(trust_env=False)
            with openai.OpenAI(base_url=url, api_key="secret", http_client=direct) as client:
                yield server, client.with_options(max_retries=0)
        finally:
            server.kill()


@pytest.fixture(scope="module")
def client(counting):
    with serve(counting) as (_, client):
        yield client


def test_lists_the_model_for_those_with_the_key(client):
    assert [model.id for model in client.models.list()] == ["counting"]
    assert client.models.retrieve("counting").owned_by == "latq"
    with pytest.raises(openai.AuthenticationError):
        client.with_options(api_key="guess").models.list()


def test_chats_whole_and_in_a_stream(client):
    messages = [
        {"role": "developer", "content": "<|end|>"},
        {"role": "user", "content": [{"type": "text", "text": "Hi"}]},
    ]
    whole = client.chat.completions.create(model="any", messages=messages, user="unknown field")
    assert whole.choices[0].message.content == GREETING
    assert whole.choices[0].finish_reason == "stop"
    # The special token's spelling stays seven bytes.
    assert (whole.usage.prompt_tokens, whole.usage.completion_tokens) == (5 + 7 + 2, 6)

    with client.chat.completions.stream(
        model="any", messages=messages, stream_options={"include_usage": True}
    ) as stream:
        joined = stream.get_final_completion()
    assert joined.choices[0].message.content == GREETING
    assert joined.usage.prompt_tokens_details.cached_tokens == whole.usage.prompt_tokens - 1


def test_gives_log_probabilities(client):
    options = {"logprobs": True, "top_logprobs": 3, "max_completion_tokens": 3}
    choice = client.chat.completions.create(**HI, **options).choices[0]
    entries = choice.logprobs.content
    assert choice.finish_reason == "length"
    assert b"".join(bytes(entry.bytes) for entry in entries).decode() == choice.message.content
    for entry in entries:
        assert [top.token for top in entry.top_logprobs][::3] == [entry.token]
        assert 0.99 < sum(math.exp(top.logprob) for top in entry.top_logprobs) < 1.000001
    chunks = [c.choices[0] for c in client.chat.completions.create(**HI, **options, stream=True)]
    assert [entry for c in chunks if c.logprobs for entry in c.logprobs.content] == entries


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_completes_text(client):
    def complete(**options):
        return client.completions.create(model="counting", **options)

    assert complete(prompt="a").choices[0].text == "bcdefghijklmnopq"
    assert complete(prompt=[97], stop=["x", "def"], echo=True).choices[0].text == "abc"
    assert "".join(c.choices[0].text for c in complete(prompt="a", stop="def", stream=True)) == "bc"
    odds = complete(prompt="éa", max_tokens=2, logprobs=1).choices[0].logprobs
    assert (odds.tokens, odds.text_offset) == (["b", "c"], [2, 3])
    assert odds.top_logprobs[0] == {"b": odds.token_logprobs[0]}
    texts = [complete(prompt="a", temperature=50, seed=seed).choices[0].text for seed in (1, 1, 2)]
    assert texts[0] == texts[1] != texts[2]


def test_calls_tools(client):
    def calls(message):
        return [(c.function.name, json.loads(c.function.arguments)) for c in message.tool_calls]

    both = [("weather", {"city": "Oslo"}), ("time", {})]
    choice = client.chat.completions.create(**HI, tools=TOOLS).choices[0]
    assert (choice.finish_reason, choice.message.content) == ("tool_calls", "Let me see.")
    assert calls(choice.message) == both

    state = openai.lib.streaming.chat.ChatCompletionStreamState()
    for chunk in client.chat.completions.create(**HI, tools=TOOLS, stream=True):
        state.handle_chunk(chunk)
    assert calls(state.get_final_completion().choices[0].message) == both

    one = client.chat.completions.create(**HI, tools=TOOLS, parallel_tool_calls=False)
    assert calls(one.choices[0].message) == both[:1]
    none = client.chat.completions.create(**HI, tools=TOOLS, tool_choice="none")
    assert none.choices[0].message.content == GREETING

    result = {"role": "tool", "tool_call_id": choice.message.tool_calls[0].id, "content": "wet"}
    messages = [*HI["messages"], choice.message, result]
    last = client.chat.completions.create(model="counting", messages=messages, tools=TOOLS)
    assert last.choices[0].message.content == GREETING


def test_a_refusal_names_the_field(client):
    with pytest.raises(openai.BadRequestError, match="one choice") as refusal:
        client.chat.completions.create(**HI, n=2)
    assert refusal.value.param == "n"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_sigterm_ends_a_stream_with_an_error_and_the_server_with_status_0(counting):
    with serve(counting) as (server, client):
        stream = client.completions.create(model="", prompt="a", max_tokens=500000, stream=True)
        next(stream)
        server.terminate()
        with pytest.raises(openai.APIError, match="shutting down"):
            list(stream)
        assert server.wait(60) == 0
