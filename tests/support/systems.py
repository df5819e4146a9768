"""Skipping what Windows lacks, and taking from this system what Windows and shares lack."""

import errno
import os

import pytest


def not_on_windows(lacking):
    return pytest.mark.skipif(os.name == "nt", reason=f"Windows has no {lacking}")


def refusing(code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    return refuse


def hold(monkeypatch, owner, method, ending, times):
    """As a virus scanner does, for a path with this ending. Return the list of refusals so far."""
    original, refused = getattr(owner, method), []

    def held(path, *args, **kwargs):
        if str(path).endswith(ending) and len(refused) < times:
            refused.append(path)
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
        return original(path, *args, **kwargs)

    monkeypatch.setattr(owner, method, held)
    return refused
