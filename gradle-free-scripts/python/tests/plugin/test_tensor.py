"""Operations on a coded tensor against the same on its floats."""

from contextlib import ExitStack

import pytest
import torch
from safetensors.torch import load_file, save_file
from support import distance, latq
from torch.nn.functional import embedding, linear

from latq import LatqError
from latq.transformers import _matrix
from latq.transformers._checkpoint import Shard
from latq.transformers._tensor import CodedTensor

torch.manual_seed(0)
X = torch.randn(2, 5, 64)
AT = torch.tensor([[3, 95], [3, 0]])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    home = tmp_path_factory.mktemp("tensors")
    shapes = {"a": (96, 64), "b": (96, 64), "stack": (2, 48, 64)}
    save_file({name: torch.randn(shape) for name, shape in shapes.items()}, home / "float")
    latq("quantize", home / "float", home / "coded.safetensors")
    latq("dequantize", home / "coded.safetensors", home / "restored.safetensors")
    return home


@pytest.fixture
def sides(files):
    """The coded tensors, the restored ones, and a list of the reasons to decode."""
    reasons = []
    with ExitStack() as stack:
        shard = Shard(files / "coded.safetensors", stack)
        coded = shard.tensors(lambda reason, _: reasons.append(reason))
    return coded, load_file(files / "restored.safetensors"), reasons


VIEWS = [
    lambda a, **_: a.t()[:, 10:20],
    lambda a, **_: a[-1],
    lambda a, **_: a.chunk(3)[1].contiguous(),
    lambda a, **_: a.split([1, 95])[1].to(torch.float64),
    lambda a, **_: a.view(4, -1, 64)[:, 3:9],
    lambda a, **_: a[None].expand(3, -1, -1),
    lambda a, b, **_: torch.cat([a[5:], b])[80:100],
    lambda a, b, **_: torch.stack([a.T, b.T], dim=2),
    lambda a, b, **_: torch.cat([torch.stack([a, b]), torch.stack([b, a])], dim=1)[1],
    lambda stack, **_: stack.transpose(1, 2)[torch.tensor([1, -2, 1])],
    lambda stack, **_: stack.unbind(1)[7],
]
PRODUCTS = [
    lambda a, **_: linear(X, a, torch.arange(96.0)),
    lambda a, **_: linear(X[0, 0], weight=a),
    lambda a, **_: linear(X.transpose(0, 1), a[8:40]),
    lambda a, **_: X.transpose(0, 1) @ a.T,
    lambda a, **_: a @ X.transpose(1, 2),
    lambda a, **_: torch.addmm(torch.ones(5, 96), X[0], a.T),
    lambda a, b, **_: linear(X, torch.cat([a, b])),
    lambda stack, **_: torch.bmm(X, stack.transpose(1, 2)),
    lambda a, **_: embedding(AT, a),
    lambda a, b, **_: torch.cat([a[:50], b[2:]])[AT - 4],
]
DECODED = [
    lambda a, **_: a[:, 3:9],
    lambda a, **_: a[::2],
    lambda a, **_: a.view(-1, 32),
    lambda a, **_: a.clone().mul_(2),
    lambda a, **_: torch.ones(3, 96) @ a,
    lambda a, **_: torch.from_numpy(a.numpy()),
    lambda a, b, **_: torch.cat([a, b], dim=1),
    lambda a, **_: torch.cat([a, X[0]]),
    lambda stack, **_: stack.transpose(0, 1).reshape(96, 64),
]
MODES = pytest.mark.parametrize("mode", [torch.enable_grad, torch.no_grad, torch.inference_mode])


@MODES
@pytest.mark.parametrize("view", VIEWS)
def test_rearranges_without_decoding(sides, view, mode):
    coded, floats, reasons = sides
    with mode():
        found = view(**coded)
    assert isinstance(found, CodedTensor)
    assert not reasons
    assert torch.equal(found.floats(), view(**floats))


@MODES
@pytest.mark.parametrize("product", PRODUCTS)
def test_computes_from_codes(sides, product, mode):
    coded, floats, reasons = sides
    with mode():
        assert distance(product(**floats), product(**coded)) < 0.015
    assert not reasons


@MODES
@pytest.mark.parametrize("other", DECODED)
def test_decodes_for_any_other_operation_and_says_so(sides, other, mode):
    coded, floats, reasons = sides
    with mode():
        assert torch.equal(other(**coded), other(**floats))
    assert reasons


def test_a_vector_with_nan_spoils_only_its_own_output(sides):
    weight, vectors = sides[0]["a"], X[0].clone()
    vectors[2, 7] = torch.inf
    found = linear(vectors, weight)
    assert found[2].isnan().all()
    assert torch.equal(found[[0, 1, 3, 4]], linear(X[0], weight)[[0, 1, 3, 4]])


def test_takes_no_vectors_and_more_than_a_buffer_holds(sides, monkeypatch):
    weight = sides[0]["a"]
    assert linear(X[:0], weight).shape == (0, 5, 96)
    expected = linear(X, weight), weight.floats()
    monkeypatch.setattr(_matrix, "_MOST_FLOATS", 300)
    assert torch.equal(linear(X, weight), expected[0])
    assert torch.equal(weight.floats(), expected[1])


def test_refuses_wrong_shapes_wrong_indices_and_writes(sides):
    weight = sides[0]["a"]
    with torch.no_grad(), pytest.raises(RuntimeError, match="vectors of 64"):
        linear(X[..., :32], weight)
    for index in -1, 96:
        with pytest.raises(IndexError, match="96 rows"):
            embedding(torch.tensor([index]), weight)
    for write in weight.zero_, weight.data[3].zero_, lambda: torch.add(X, 1, out=weight):
        with pytest.raises(LatqError, match="cannot be changed"):
            write()
