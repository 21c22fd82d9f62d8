import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from metaheur import BitProblem, PermutationProblem
from metaheur.toolkit.breeding import breed
from metaheur.toolkit.moves import INSERT, REVERSE, SWAP

orders = st.integers(1, 12).flatmap(lambda n: st.tuples(*[st.permutations(range(n))] * 2))


def child_by(kind, parents, seed):
    space = PermutationProblem(sum, len(parents[0])).space()
    space.weights[:] = np.arange(4) == kind
    return breed(space, *map(np.array, parents), np.random.default_rng(seed), True, 0).tolist()


@given(orders, st.integers(0, 999))
def test_cycle_crossover_leaves_each_item_where_a_parent_has_it(parents, seed):
    child = child_by(SWAP, parents, seed)
    assert sorted(child) == sorted(parents[0])
    assert all(item in pair for item, *pair in zip(child, *parents, strict=True))


@given(orders, st.integers(0, 999), st.sampled_from([INSERT, REVERSE]))
def test_the_other_crossovers_keep_a_stretch_of_one_parent_and_the_order_of_the_other(
    parents, seed, kind
):
    (first, second), child, size = parents, child_by(kind, parents, seed), len(parents[0])
    stretches = [second[i:j] for i in range(size) for j in range(i + 1, size + 1)]
    rests = [[item for item in first if item not in stretch] for stretch in stretches]
    assert any(
        child == rest[:at] + stretch + rest[at:]
        for stretch, rest in zip(stretches, rests, strict=True)
        for at in range(size)
    )


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1), st.integers(0, 999))
def test_a_child_of_bits_keeps_what_its_parents_share(pairs, seed):
    first, second = np.array(pairs, np.int64).T.copy()
    space = BitProblem(sum, len(pairs)).space()
    child = breed(space, first, second, np.random.default_rng(seed), True, 0)
    assert ((child == first) | (child == second)).all()
    assert min(first.sum(), second.sum()) <= child.sum() <= max(first.sum(), second.sum())
