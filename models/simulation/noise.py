"""Independent standard normals for every step, block by block, from a seed and nothing else."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, Indices, kernel, mix_rows
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import Stream
from scenarium.models.simulation.normals import fill_by_path, fill_normals
from scenarium.models.simulation.sobol import direction_numbers, sobol_normals

Sampling = Literal["sobol", "antithetic", "pseudo", "balanced"]

# Scenarios a block. Each block has its own random streams, so changing this changes every scenario.
BLOCK = 256

_MOST_KNOTS = 64
_MOST_DIMENSIONS = 21_201  # that scipy has direction numbers for
_SCRAMBLING = 2**32  # stands where a block's number would, in the key of the stream that scrambles
_POOL = 2**32 + 1


def spans(count: int, size: int = BLOCK) -> list[tuple[int, int]]:
    """The start and stop of each block of so many scenarios."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]


@dataclass
class _Kept:
    room: int = 0
    blocks: dict[Hashable, Array] = field(default_factory=dict)


_kept = _Kept()


def keep_blocks(room: int) -> None:
    """From now on, up to so many bytes of them. It is for many runs on one seed, and changes no number."""
    _kept.room, _kept.blocks = room, {}


@dataclass(frozen=True, eq=False)
class Noise:
    """`replicate` 0 is the stored set; other numbers give independent sets from the same seed."""

    sampling: Sampling
    seed: int
    grid: Grid
    streams: tuple[Stream, ...]
    replicate: int = 0
    redraws: tuple[tuple[int, int, int], ...] = ()  # resampling: from this step to that one, take this attempt
    ranked: bool = False  # otherwise the streams take turns at the Sobol dimensions
    members: Indices | None = None  # balanced: these scenarios of the pool; or else the whole pool, in order

    @property
    def is_quasi_random(self) -> bool:
        return self.sampling in ("sobol", "balanced")

    def block(self, number: int) -> Array:
        """By (stream, step, path)."""
        if _kept.room <= 0 or self.members is not None:
            return self._made(number)
        key = (self.sampling, self.seed, self.grid, self.streams, self.replicate, self.redraws, self.ranked, number)
        if (normals := _kept.blocks.get(key)) is None:
            normals = self._made(number)
            if (len(_kept.blocks) + 1) * normals.nbytes > _kept.room:
                return normals
            _kept.blocks[key] = normals
        return normals.copy()

    def _made(self, number: int) -> Array:
        normals = np.empty((len(self.streams), self.grid.steps, BLOCK))
        paths = np.arange(number * BLOCK, (number + 1) * BLOCK)
        if self.members is not None:
            paths = self.members.take(paths, mode="wrap")
        for stream, values in zip(self.streams, normals, strict=True):
            if self.sampling == "balanced":
                fill_by_path(self._seed_of(stream.name, _POOL), values, paths)
            else:
                self._draw(stream.name, number, values)
        if self.is_quasi_random:
            self._impose_sobol(normals, paths)
        for start, stop, attempt in self.redraws:
            for stream, values in zip(self.streams, normals, strict=True):
                self._draw(f"{stream.name}\0{start}\0{attempt}", number, values[start:stop])
        return normals

    def _draw(self, name: str, number: int, values: Array) -> None:
        fill_normals(self._seed_of(name, number), values.reshape(-1), self.sampling == "antithetic")

    def _seed_of(self, name: str, number: int) -> np.random.SeedSequence:
        label = hashlib.sha256(f"{name}\0{self.replicate}\0{number}".encode()).digest()
        return np.random.SeedSequence(self.seed, spawn_key=np.frombuffer(label[:16], "<u4").tolist())

    def _impose_sobol(self, normals: Array, paths: Indices) -> None:
        """Sobol points set each Brownian motion at the knots; the pseudo-random draws bridge between them."""
        brownian = [index for index, stream in enumerate(self.streams) if stream.brownian]
        rotations, dimensions = self._plan
        directions = direction_numbers(dimensions.size, max(int(paths.max()).bit_length(), 14))
        keys = self._seed_of("", _SCRAMBLING).generate_state(dimensions.size, np.uint64).astype(np.uint64)
        points = sobol_normals(directions, keys, paths)
        for index, rotation, own in zip(brownian, rotations, dimensions, strict=True):
            _bridge(normals[index], mix_rows(rotation, points[own]))

    @cached_property
    def _plan(self) -> tuple[list[Array], Indices]:
        """Each Brownian stream's components, and their Sobol dimensions."""
        years, per_year = self.grid.years, self.grid.steps_per_year
        divisors = [count for count in range(1, per_year + 1) if per_year % count == 0]
        knots = years * max(count for count in divisors if count == 1 or count * years <= _MOST_KNOTS)
        streams = [stream for stream in self.streams if stream.brownian]
        rotations = [principal_components(knots, stream.tilt if self.ranked else 1)[1] for stream in streams]
        dimensions, taken = np.empty((len(streams), knots), np.intp), 0
        for economy in dict.fromkeys(stream.economy for stream in streams):
            own = [number for number, stream in enumerate(streams) if stream.economy == economy]
            dimensions[own] = taken + self._order([streams[number] for number in own], knots)
            taken += len(own) * knots
        if taken > _MOST_DIMENSIONS:
            cause = f"The models need {taken:,} Sobol dimensions, and there are {_MOST_DIMENSIONS:,}."
            raise ModelError(cause, 'Take fewer drivers or years, or "antithetic".', "simulation.sampling")
        return rotations, dimensions

    def _order(self, streams: list[Stream], knots: int) -> Indices:
        if not self.ranked:
            return np.arange(len(streams) * knots).reshape(knots, -1).T
        shares = [principal_components(knots, stream.tilt)[0] for stream in streams]
        # In single precision, so that a last bit of the linear algebra cannot change the order.
        claims = np.array(
            [stream.importance * share for stream, share in zip(streams, shares, strict=True)], np.float32
        )
        return np.argsort(np.argsort(-claims.ravel(), kind="stable")).reshape(claims.shape)


@cache
def principal_components(knots: int, tilt: float) -> tuple[Array, Array]:
    """Their shares of the variance, and an orthogonal matrix from them to a Brownian motion's increments.

    They are the components of W(t) / t^(tilt / 2). A larger tilt serves the early dates, where options expire.
    """
    weighted = np.tri(knots) / np.sqrt(np.arange(1.0, knots + 1) ** tilt)[:, None]
    variances, vectors = (part[..., ::-1] for part in np.linalg.eigh(weighted.T @ weighted))
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(knots)]
    return variances / variances.sum(), np.ascontiguousarray(vectors * np.sign(largest))


@kernel
def _bridge(fine: Array, coarse: Array) -> None:
    """Shift each run of fine increments so that it adds up to its coarse one; they stay independent normals."""
    knots, paths = coarse.shape
    run = len(fine) // knots
    shift = np.empty(paths)
    for knot in range(knots):
        for path in range(paths):
            shift[path] = coarse[knot, path] * np.sqrt(run)
        for step in range(knot * run, (knot + 1) * run):
            for path in range(paths):
                shift[path] -= fine[step, path]
        for path in range(paths):
            shift[path] /= run
        for step in range(knot * run, (knot + 1) * run):
            for path in range(paths):
                fine[step, path] += shift[path]
