"""An experiment packed for another process, which must run the very same code."""

import contextlib
import functools
import pickle
import sys
import threading
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from mse.config.fingerprint import fingerprint
from mse.config.packages import PACKAGES, code_digest, is_ours, is_users, our_package, share_names
from mse.core.errors import RunError, raise_if_machine_failed
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.suitability import COMPONENTS

PARCELS_KEPT = 4
_UNPACKING = threading.Lock()  # a Dask worker may have several threads


class Parcel(NamedTuple):
    """A worker imports the user's modules if it has the same ones, and otherwise takes their code from the parcel."""

    install: str
    folders: tuple[str, ...]  # where the user's modules are, on a shared disk
    fingerprints: tuple[tuple[str, str], ...]
    by_name: bytes
    with_code: bytes | None  # None if there is no such code, or it cannot be pickled

    @classmethod
    def of(cls, experiment: Experiment) -> "Parcel":
        try:
            by_name = cloudpickle.dumps(experiment)
        except (TypeError, pickle.PicklingError) as error:
            raise RunError(
                f"Your objects cannot be sent to a worker ({error}). Finished work is kept. Run with workers=1, or "
                "open files and connections inside their methods."
            ) from error
        with_code = None
        with contextlib.suppress(TypeError, ValueError, pickle.PicklingError), _users_code_by_value():
            with_code = cloudpickle.dumps(experiment)
        folders = tuple(str(Path(place).resolve()) for place in sys.path)
        marks = tuple(fingerprints_of(experiment.settings).items())
        return cls(_install(), folders, marks, by_name, None if with_code == by_name else with_code)


def fingerprints_of(settings: RunSettings) -> dict[str, str]:
    return {key: mark for key in COMPONENTS if (mark := fingerprint(vars(settings)[key]))}


def unpack(parcel: Parcel) -> Experiment:
    if parcel.install != _install():
        raise RunError(f"A worker has {_install()}, and the run has {parcel.install}. Install the same on both.")
    with _UNPACKING:
        sys.path += [folder for folder in parcel.folders if folder not in sys.path and Path(folder).is_dir()]
        share_names()
        try:
            experiment = pickle.loads(parcel.by_name)
            if not parcel.with_code or tuple(fingerprints_of(experiment.settings).items()) == parcel.fingerprints:
                return experiment
        except Exception as error:  # importing a user's file may raise anything
            raise_if_machine_failed(error)
            if not parcel.with_code:
                raise _cannot_load(error) from error
        try:
            return pickle.loads(parcel.with_code)
        except ImportError as error:
            raise _cannot_load(error) from error


@functools.cache
def _install() -> str:
    python = ".".join(map(str, sys.version_info[:2]))
    return f"fishmse {metadata.version('fishmse')} (code {code_digest()}) on Python {python}"


def _cannot_load(error: Exception) -> RunError:
    return RunError(
        f"A worker cannot load your classes ({type(error).__name__}: {error}). Install them, and all that they import, "
        "on every worker."
    )


@contextlib.contextmanager
def _users_code_by_value() -> Iterator[None]:
    """Have cloudpickle send the code of every module of the user's that an object refers to."""
    with contextlib.ExitStack() as stack:
        for name in PACKAGES:
            if name in sys.modules and not is_ours(name):  # its classes are then not found by name, so they are sent
                stack.callback(sys.modules.__setitem__, name, sys.modules[name])
                sys.modules[name] = our_package(name)
        registered = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            if _is_users_file(name, module) and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _is_users_file(name: str, module: Any) -> bool:
    about = getattr(module, "__dict__", {})
    return name != "__main__" and about.get("__name__") == name and bool(about.get("__file__")) and is_users(name)
