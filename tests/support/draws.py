"""Seeded draws of damaged input, each of which must end in a result or in a refusal."""

import os
import traceback
from collections import Counter
from random import Random

from scenarium import InputError


def assert_no_traceback(attempt, usual_draws):
    """`attempt` takes a generator. Draw n has seed n, so `attempt(Random(n))` repeats it."""
    outcomes, faults, messages = Counter(), {}, []
    for seed in range(int(os.environ.get("SCENARIUM_DRAWS", usual_draws))):
        try:
            attempt(Random(seed))
            outcomes["read"] += 1
        except InputError as error:
            messages.append(str(error))
            outcomes["refused"] += 1
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            faults.setdefault(f"{frame.filename}:{frame.lineno} {type(error).__name__}", f"draw {seed}: {error!s:.200}")
            outcomes["traceback"] += 1
    print(dict(outcomes))
    assert not faults, "\n".join(f"{place}, {example}" for place, example in faults.items())
    assert all(message.encode() for message in messages)
    assert set(outcomes) == {"read", "refused"}, "the damage is too slight or too heavy to test anything"
