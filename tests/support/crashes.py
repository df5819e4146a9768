"""Runs in other processes, which can be killed at a chosen point."""

import itertools
import multiprocessing
import os
import pkgutil
import signal

import scenarium
from support.runs import small_run

if os.name == "nt":
    # There, any signal but Ctrl-C ends a process at once, and becomes its exit code.
    CONTEXT, KILL, KILLED = multiprocessing.get_context("spawn"), signal.SIGTERM, signal.SIGTERM
else:
    # Forking from a server that has done the imports spares each process several seconds.
    CONTEXT, KILL, KILLED = multiprocessing.get_context("forkserver"), signal.SIGKILL, -signal.SIGKILL
    CONTEXT.set_forkserver_preload(["scenarium._runs", "scenarium.tasks.reporting.run_report", "great_expectations"])


def start(config, out, die_at=None, calls_before=0, **options):
    process = CONTEXT.Process(target=_run, args=(config, out, die_at, calls_before, options, dict(os.environ)))
    process.start()
    return process


def exit_code(process):
    process.join(200)
    return process.exitcode


def _run(config, out, die_at, calls_before, options, environment):
    os.environ.update(environment)
    if die_at:
        owner, name = die_at.rsplit(".", 1)
        owner, calls = pkgutil.resolve_name(f"{scenarium.__name__}.{owner}"), itertools.count()
        original = getattr(owner, name)

        def dying(*args, **kwargs):
            if next(calls) == calls_before:
                os.kill(os.getpid(), KILL)
            return original(*args, **kwargs)

        setattr(owner, name, dying)
    small_run(config, out, **options)
