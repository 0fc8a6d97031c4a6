import numpy as np
import pytest
from tensors import random_tree

from slar.errors import SettingsError
from slar.problem.trees import dimension_tree
from slar.space.phase_space import mode_names
from slar.tensor.tree import Tree


@pytest.mark.parametrize("seed", range(10))
def test_text_reads_back(seed):
    tree = random_tree(1 + seed, np.random.default_rng(seed))
    assert Tree.parse(tree.text()) == tree
    for node, children in zip(tree.nodes, tree.children, strict=True):
        assert tuple(tree.nodes[child] for child in children) == node.branches


@pytest.mark.parametrize(
    ("name", "dims", "text"),
    [
        ("paired", 1, "(x,vx)"),
        ("paired", 3, "(((x,vx),(y,vy)),(z,vz))"),
        ("separated", 2, "((x,y),(vx,vy))"),
        ("separated", 3, "(((x,y),z),((vx,vy),vz))"),
        (" ( (x, vy), (y , vx) ) ", 2, "((x,vy),(y,vx))"),
    ],
)
def test_named_trees(name, dims, text):
    assert dimension_tree(name, dims, dims).text(mode_names(dims, dims)) == text


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("((x,vx),(y,vz))", "unknown mode 'vz'"),
        ("((x,vx),y)", "'vy' must occur once, not 0"),
        ("((x,vx),(x,(y,vy)))", "'x' must occur once, not 2"),
        ("(x,vx,y,vy)", r"expected '\)' but found ','"),
        ("((x,vx),(y,vy)", "found the end"),
        ("((x,vx),(y,vy)))", "after the root"),
        ("(" * 400 + "x,vx,y,vy", "too many parentheses"),
        ("(" * 5000, "too long"),
        ("", "must occur once"),
    ],
)
def test_a_malformed_tree_is_named(text, reason):
    with pytest.raises(SettingsError, match=reason):
        dimension_tree(text, 2, 2)
