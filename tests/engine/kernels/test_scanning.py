import os
import subprocess
import sys

import numpy as np
import pytest

from phylograft.engine.kernels.profiles import Profiles
from phylograft.engine.kernels.scanning import LONGEST_PIECE, ScanCosts, scan
from phylograft.engine.kernels.vectors import SHORT_LANES
from tests.engine.kernels import twins

COSTS = ScanCosts(opening=40, extension=7, flank=90)


def scanned(scores, letters):
    """SCORES is [position, letter, lane]."""
    columns = np.repeat(np.arange(len(scores), dtype=np.int32)[:, None], SHORT_LANES, axis=1)
    profiles = Profiles(columns[:1].copy(), np.array([0, len(scores)]), scores.astype(np.int16).ravel(), columns)
    return scan(profiles, np.arange(1), 4, letters.astype(np.uint8), np.array([[0, len(letters)]]), COSTS)[:, 0]


@pytest.mark.parametrize("seed", range(4))
def test_kernel_gives_every_lane_its_best_local_score(seed):
    rng = np.random.default_rng(seed)
    scores, letters = rng.integers(-70, 45, (14, 5, SHORT_LANES)), rng.integers(5, size=3 + 3 * seed)
    expected = [twins.best_local_score(scores[:, :, lane], letters, COSTS) for lane in range(SHORT_LANES)]
    assert scanned(scores, letters)[0].tolist() == expected


def test_kernel_finds_where_a_planted_match_ends():
    rng = np.random.default_rng(1)
    sequence = rng.integers(4, size=20_000)
    scores = np.repeat(np.where(np.arange(5) == sequence[:, None], 20, -60)[:, :, None], SHORT_LANES, axis=2)
    score, residue, column = scanned(scores, np.r_[sequence[17_000:17_040], np.full(10, 4)])[:, 5]
    assert (score, residue, column) == (40 * 20 - COSTS.flank, 39, 17_039)


@pytest.mark.parametrize("each", [218, 219, 2000])
def test_kernel_saturates_and_never_wraps_round(each):
    score = scanned(np.full((LONGEST_PIECE, 5, SHORT_LANES), each), np.zeros(LONGEST_PIECE))[0]
    assert set(score.tolist()) == {min(each * LONGEST_PIECE, 2**16 - 1 - COSTS.flank)}


def test_the_same_holds_on_a_processor_with_no_wide_vectors():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "test_kernel_"]
    done = subprocess.run(command, env={**os.environ, "NUMBA_CPU_NAME": "generic"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
