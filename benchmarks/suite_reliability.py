"""The share of ten thousand awkward problems that ends certified, model by model."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from harness import HERE, Record

import gcovnb

sys.path.append(str(HERE.parent / "tests"))


def outcomes(count: int, large: bool) -> Iterator[Record]:
    from random_problems import LARGE, SMALL, draw, verdict

    gcovnb.show_progress(False)
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(count):
        problem = draw(seed, LARGE if large else SMALL)
        try:
            tally[problem[0]][verdict(*problem)] += 1
        except Exception as error:
            print(f"draw({seed}) is wrong: {error!r}")
            tally[problem[0]]["wrong"] += 1
    for name, counts in tally.items():
        kinds = ("certified", "no minimum", "refused", "warned", "wrong")
        yield {"solver": name} | {kind: counts[kind] for kind in kinds}


CASES = {
    "random": partial(outcomes, 10_000, False),
    "large": partial(outcomes, 320, True),
}
