"""latq's template engine against Jinja2, as transformers sets it up."""

import random
from collections import Counter

import pytest

from latq.transformers import _jvm
from tools.templates import Refusal, by_jinja, by_latq, verdict

VARIABLES = {
    "s": " Ab,c 'd'\n\té😀<&>\x1c\u00a0",
    "n": 7,
    "f": 2.5,
    "z": None,
    "l": [3, 1, 2],
    "w": ["b", "A", "a"],
    "d": {"b": 1, "A": [True, None], "items": "x", "pop": 2},
    "m": [{"role": "user", "content": "hi"}, {"role": "tool", "content": "", "k": {"x": 1}}],
}

EQUAL = [
    "a\r\n  {% if n %}  \n b\n\t{%+ endif +%}\n {# c #}\n {{ n }} \n{{- n -}} \n\n",
    " {% raw %}\n{{ x }}\n  {% endraw %}\nz {%- raw -%} y {%- endraw -%} z\n\n",
    r"""{{ 'a\n\x41\u00e9\U0001F600\101\q\'' "b" }}{{ {'a': {'b': 1}} }}{{ '}}' }}""",
    "{{ [1e16, 1e15, 0.0001, 0.00001, 2e23, 5e-324, -0.0, 0.1 + 0.2, 100.0, 1 / 3] }}",
    "{{ (1,) }}{{ () }}{{ 1, s }}{{ d }}{{ m.1.k.x }}{{ z }}{{ missing }}{{ 1 if z }}",
    "{{ -7 // 2 }} {{ -7 % 3 }} {{ 2 ** 3 ** 2 }} {{ -n | abs }} {{ 1 ~ 2 * 3 }} {{ 1 < 2 < 2 }}",
    "{{ d['items'] }}{{ d.items() | list }}{{ d.pop }}{{ d['pop'] }}{{ d.get('q', 4) }}",
    "{{ s[::-1] }}{{ s[-7:-3] }}{{ s | length }}{{ l[5:] }}{{ l[-1] }}{{ l[9] }}{{ l[2:0:-1] }}",
    "{{ d | tojson }}{{ m | tojson(indent=2) }}{{ s | tojson }}{{ s | tojson(ensure_ascii=true) }}",
    "{{ d | tojson(sort_keys=true, separators=(',', ':')) }}"
    "{{ {1: [], none: {}} | tojson(false, 1) }}",
    "{{ '<' + s | safe + '>' }}{{ '<' ~ s | safe }}{{ s | e }}",
    "{% if [] | select %}a generator is true{% endif %}",
    "{% set n = 1 %}{% for i in l %}{{ n }}{% set n = i %}{{ n }}{% endfor %}{{ n }}",
    "{% for i in l %}{{ n }}{% endfor %}{% set n = 1 %}",
    "{% for i in l %}{{ n }}{% endfor %}{% if f %}{% set n = 1 %}{% endif %}",
    "{% set c = namespace(n=0) %}{% for i in l if c.n < 2 %}{% set c.n = c.n + 1 %}"
    "{{ i }}{% endfor %}",
    "{% for i in l %}{% break %}{% else %}else{% endfor %}{% for i in [] %}"
    "{% else %}none{% endfor %}",
    "{% for i in l if i > 1 %}{{ [loop.index, loop.revindex, loop.last] }}"
    "{{ loop.nextitem }}{% endfor %}",
    "{% for k, v in d | dictsort %}{% if k == 'b' %}{% continue %}{% endif %}{{ k }}{% endfor %}",
    "{% macro a(x, y=x + 1) %}{{ x }}{{ y }}{{ i }}{{ a(x - 1) if x }}{% endmacro %}"
    "{% for i in l %}{{ a(2) }}{{ a(y=0, x=0) }}{% endfor %}",
    "{% set t | upper %} a{{ n }}{% endset %}{{ t }}{% filter trim | upper %} ab {% endfilter %}",
    "{% generation %}{% set n = 1 %}{{ n }}{% endgeneration %}{{ n }}",
    "{{ m | selectattr('role', 'eq', 'tool') | map(attribute='k.x') | join(',') }}",
    "{{ w | sort }}{{ w | unique | list }}{{ w | max }}{{ w | map('upper') | list }}{{ l | sum }}",
    "{{ s.split() }}{{ s.split(',', 1) }}{{ s.strip(' A') }}{{ s.splitlines() }}"
    "{{ s | indent(2) }}",
    "{{ '<{}>'.format(n) }}{{ s.startswith(('x', ' ')) }}{{ 'ßİ' | upper }}{{ 'ßİ' | lower }}",
    "{{ '12' | int }}{{ ' 1.9 ' | int }}{{ 'x' | int(4) }}{{ '1e3' | float }}"
    "{{ range(5, 0, -2) | list }}",
    "{{ strftime_now('%d %b %Y, %A %B %m %y %H:%M:%S %I%p %j %a %%') }}",
    "{{ s.__class__ }}{{ l.append }}{{ s.getClass }}{{ d.size }}{{ m.0.toString }}",
]

LACKING = [
    "{{ '%s' % n }}",
    "{{ s | wordcount }}",
    "{{ s.title() }}",
    "{{ '{:>4}'.format(n) }}",
    "{{ 2 ** 62 * 4 }}",
    "{{ l | select }}",
    "{{ d.items }}",
    "{% for i in l recursive %}{% endfor %}",
    "{% with a = 1 %}{{ a }}{% endwith %}",
    "{% macro a() %}{{ varargs }}{% endmacro %}{{ a() }}",
]


@pytest.fixture(autouse=True)
def _java():
    _jvm.engine()


@pytest.mark.parametrize("source", EQUAL)
def test_renders_as_jinja_does(source):
    expected = by_jinja(source, VARIABLES)
    assert not isinstance(expected, Refusal)
    assert by_latq(source, VARIABLES) == expected


@pytest.mark.parametrize("source", LACKING)
def test_what_is_lacking_is_an_error(source):
    assert verdict(by_latq(source, VARIABLES), by_jinja(source, VARIABLES)) == "latq refuses"


ATOMS = [
    *VARIABLES,
    "u",
    "0",
    "1",
    "-2",
    "1.0",
    "true",
    "none",
    "''",
    "'a'",
    "','",
    "[]",
    "(1, 'a')",
]
FORMS = [
    *(f"@ {op} @" for op in ["+", "-", "*", "/", "//", "%", "~", "==", "!=", "<", ">=", "in"]),
    *("@ not in @", "@ and @", "@ or @", "not @", "-@", "(@)", "@ if @ else @", "(@ if @)"),
    *("[@, @]", "{'a': @}", "(@)[@]", "(@)[@:@]", "(@)[::@]", "(@).b", "(@).role", "range(@)"),
    *(f"(@).{name}()" for name in ["strip", "split", "upper", "items", "keys", "values"]),
    *(f"(@).{name}(@)" for name in ["rstrip", "split", "endswith", "get", "join", "find", "count"]),
    *(f"@ | {name}" for name in ["length", "string", "safe", "tojson", "trim", "capitalize", "e"]),
    *(f"@ | {name}" for name in ["int", "float", "abs", "list", "items", "first", "last", "join"]),
    *(f"@ | {name}" for name in ["reverse", "select", "sort", "dictsort", "min", "unique", "sum"]),
    *(f"@ | {name}(@)" for name in ["default", "join", "indent", "trim", "sort", "selectattr"]),
    *("@ | replace(@, @)", "@ | map('string') | list", "@ | reject('in', @) | list"),
    *("@ | map(attribute=@) | list", "@ | default(@, true)", "@ | tojson(indent=@)"),
    *(f"(@ is {name})" for name in ["defined", "none", "string", "number", "mapping", "iterable"]),
    *(f"(@ is {name})" for name in ["sequence", "integer", "true", "odd", "callable", "not eq 1"]),
]
BLOCKS = [
    *(
        "{{^ @ ^}}",
        "{{ @ }}",
        "{{ n }}{{ u }}",
        "{#^ c ^#}",
        "{%^ set n = @ ^%}",
        "{% set u = @ %}",
    ),
    "{%^ if @ ^%}${%^ elif @ ^%}${%^ else ^%}${%^ endif ^%}",
    "{%^ for u in l ^%}${{ loop.last }}${%^ endfor ^%}",
    "{% for n in @ if @ %}${% else %}${% endfor %}",
    "{% set u %}${% endset %}",
    "{% macro q(u=n) %}${% endmacro %}${{ q() }}",
]


def fill(form, random, depth):
    """Replaces @ by an expression, $ by a body, and ^ by a sign for white space."""

    def part(c):
        if c == "@":
            nested = depth > 0 and random.random() < 0.5
            return fill(random.choice(FORMS), random, depth - 1) if nested else random.choice(ATOMS)
        if c == "$":
            parts = random.choices(BLOCKS if depth > 0 else BLOCKS[:6], k=random.randrange(3))
            spaces = ["", "\n", "  ", " \n\t", "x ", "\n\n"]
            return "".join(fill(p, random, depth - 1) + random.choice(spaces) for p in parts)
        return random.choice(["", "", "-"]) if c == "^" else c

    return "".join(map(part, form))


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize(("forms", "count"), [(FORMS, 1500), (BLOCKS, 500)])
def test_random_templates_never_render_differently(forms, count):
    generator = random.Random(0)
    verdicts = Counter()
    for _ in range(count):
        source = fill(generator.choice(forms), generator, 2)
        source = "{{ " + source + " }}" if forms is FORMS else source
        ours, theirs = by_latq(source, VARIABLES), by_jinja(source, VARIABLES)
        verdicts[verdict(ours, theirs)] += 1
        assert not verdicts["different"], (source, ours, theirs)
    # Refusing everything would pass too. Most of latq's refusals are of printing a generator.
    assert verdicts["equal"] > max(count / 4, 5 * verdicts["latq refuses"])
