import numpy as np
import pytest
from scipy.stats import binom, binomtest, chi2, chisquare, kstest

from evaluators.bitslice import LANES, WORDS
from evaluators.failures.draws import DENSE, seed_key
from evaluators.failures.events import new_events
from evaluators.failures.model import independent
from evaluators.failures.scenarios import draw_rows

CHANCES = np.array([3e-6, 1e-4, 0.001, 0.004, 0.01, 0.0155, 0.03, 0.0599, DENSE, 0.3, 0.98])
LEVEL = 1e-4


def blocks_of(chance, blocks, *, built=None, first=None):
    """Shape (blocks, links, WORDS). The table of darts is made for the chances drawn `first`."""
    built = np.ones(len(chance), np.uint8) if built is None else built
    events = new_events(independent(chance), built)
    if first is not None:
        draw_rows(events, first, seed_key(0), 0)
    key = seed_key(1)
    return np.stack([draw_rows(events, events.chance, key, block) for block in range(blocks)])


def flags_of(words):
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")


@pytest.fixture(scope="module")
def drawn():
    """Shape (blocks, links of one chance, chance, WORDS): 40,000 rows for each chance."""
    return blocks_of(np.tile(CHANCES, 20), 2000).reshape(2000, 20, len(CHANCES), WORDS)


@pytest.mark.parametrize("which", range(len(CHANCES)), ids=CHANCES.tolist())
def test_the_failures_in_a_row_are_binomial(drawn, which):
    counts = np.bitwise_count(drawn[:, :, which]).sum(axis=-1).ravel()
    law = binom(LANES, CHANCES[which])
    assert binomtest(int(counts.sum()), counts.size * LANES, CHANCES[which]).pvalue > LEVEL
    low, high = int(law.ppf(5e-4)), int(law.isf(5e-4))
    seen = np.bincount(counts.clip(low, high).astype(int) - low, minlength=high - low + 1)
    expected = np.diff(np.r_[0, law.cdf(np.arange(low, high)), 1]) * counts.size
    assert chisquare(seen, expected).pvalue > LEVEL


@pytest.mark.parametrize("which", [3, 4, 7, 9])
def test_lanes_are_alike_and_pairwise_independent(drawn, which):
    q = CHANCES[which]
    scores = (flags_of(drawn[:500, :, which]).reshape(-1, LANES) - q) / np.sqrt(q * (1 - q))
    assert LEVEL < chi2.sf((scores.sum(axis=0) ** 2).sum() / len(scores), LANES) < 1 - LEVEL
    # Products of lanes at each distance round the row.
    power = (np.abs(np.fft.rfft(scores)) ** 2).sum(axis=0)
    lagged = np.fft.irfft(power)[1 : LANES // 2] / np.sqrt(scores.size)
    assert LEVEL < chi2.sf((lagged**2).sum(), len(lagged)) < 1 - LEVEL


def test_links_and_blocks_are_independent(drawn):
    rows, chance = drawn[:, :, 2:], CHANCES[2:]
    pairs = [
        (rows[:, :, :-1], rows[:, :, 1:], chance[:-1] * chance[1:]),
        (rows[:, ::2], rows[:, 1::2], chance**2),
        (rows[::2], rows[1::2], chance**2),
    ]
    for one, other, both in pairs:
        together = np.bitwise_count(one & other).sum(axis=(0, 1, 3))
        for count, q in zip(together.tolist(), both, strict=True):
            assert binomtest(count, one[:, :, 0].size * 64, q).pvalue > LEVEL
    counts = np.bitwise_count(rows).sum(axis=-1).reshape(len(rows), -1)
    links = counts.shape[1]
    correlations = np.corrcoef(counts.T)[np.triu_indices(links, 1)]
    assert kstest(correlations * np.sqrt(len(counts)), "norm").pvalue > LEVEL


def test_chances_below_one_level_of_the_table_still_strike():
    chance = np.full(5000, 1e-8)
    events, key = new_events(independent(chance), np.ones(5000, np.uint8)), seed_key(1)
    count = sum(np.count_nonzero(draw_rows(events, chance, key, block)) for block in range(2000))
    assert binomtest(int(count), 2000 * 5000 * LANES, 1e-8).pvalue > LEVEL


def test_the_table_gives_what_inversion_gives():
    chance = np.geomspace(1e-6, DENSE, 200)
    assert np.array_equal(blocks_of(chance, 500), blocks_of(chance, 500, first=chance[::-1] / 2))


def test_a_row_does_not_depend_on_which_others_are_drawn():
    rng = np.random.default_rng(1)
    chance, built = rng.choice([*CHANCES, 0, 1, 1e-300], 400), rng.random(400) < 0.1
    some, every = blocks_of(chance, 20, built=built.astype(np.uint8)), blocks_of(chance, 20)
    assert np.array_equal(some, every * built[:, None])
    assert flags_of(every[:, chance == 1]).all()
    assert not every[:, chance < 1e-200].any()
