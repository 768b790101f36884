"""Which modules are ours, and how a user's `hcr.py` or `assessments/` lives beside our package of the same name.

Python gives a name to one module only. Whichever has it keeps it, and the other is loaded under a private name behind
it, so that the classes and the submodules of both can be found.
"""

import functools
import hashlib
import importlib
import importlib.util
import re
import site
import sys
import sysconfig
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("operating_models", "assessments", "hcr")
_USERS, _OURS = "._users_own", "._bundled"


def share_names() -> None:
    """Make both ours and the user's importable, for each of our packages whose name the user has taken too."""
    for name in PACKAGES:
        if not (users := _users_spec(name)):
            continue
        holder = sys.modules.get(name) or _load(name, ROOT / name / "__init__.py")
        holder.__path__ = [str(ROOT / name), *(users.submodule_search_locations or ())]
        if is_ours(name) or "__getattr__" not in vars(holder):
            vars(holder)["__getattr__"] = functools.partial(_from_the_other, name)


def find_class(dotted_name: str) -> Any:
    """What a dotted name refers to. Ours comes first, so that no file of a user's can change a bundled config."""
    module, _, attribute = dotted_name.rpartition(".")
    if module in PACKAGES and attribute in vars(our_package(module)):
        return vars(our_package(module))[attribute]
    return getattr(importlib.import_module(module), attribute)


def our_package(name: str) -> ModuleType:
    holder = importlib.import_module(name)
    if is_ours(name):
        return holder
    if name + _OURS not in sys.modules:
        own_names = dict(vars(holder))
        _load(name + _OURS, ROOT / name / "__init__.py")
        vars(holder).update(own_names)  # importing a submodule sets an attribute of its parent
    return sys.modules[name + _OURS]


def public_name(module: str) -> str:
    """A module's name as a config writes it."""
    return module.removesuffix(_USERS).removesuffix(_OURS)


def is_bundled(dotted_name: str) -> bool:
    """Whether a name in a config can only refer to our own code. It runs none of the user's."""
    package, _, rest = dotted_name.partition(".")
    if package not in PACKAGES:
        return package == "mse"
    first = rest.partition(".")[0]
    if first == "script":  # these run the file that their config names
        return False
    return _has_submodule(ROOT / package, first) or first in getattr(our_package(package), "__all__", ())


def is_ours(module: str) -> bool:
    """Whether an imported module is part of fishmse."""
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None)
    return package in ("mse", *PACKAGES) and bool(file) and _is_within(str(file), ROOT / package)


def is_users(module: str) -> bool:
    """Whether a module is neither ours nor a library's. A notebook's is, and so is one that cannot be found."""
    if module.partition(".")[0] in sys.stdlib_module_names - {"__main__"} or is_ours(module):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return module == "__main__" or not (file and is_installed(str(file)))


@functools.cache
def is_installed(file: str) -> bool:
    paths = sysconfig.get_paths()
    libraries = [paths["stdlib"], paths["purelib"], paths["platlib"], *site.getsitepackages(), site.USER_SITE or ""]
    in_a_library = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return bool(in_a_library) or any(_is_within(file, Path(place).resolve()) for place in libraries if place)


def namesake(dotted_name: str) -> Path | None:
    """The user's file in which this name of ours may have been meant."""
    package, _, rest = dotted_name.partition(".")
    if package not in PACKAGES or not (users := _users_spec(package)):
        return None
    first = rest.partition(".")[0]
    for folder in map(Path, users.submodule_search_locations or ()):
        if _has_submodule(folder, first) and _has_submodule(ROOT / package, first):
            return folder / first if (folder / first).is_dir() else folder / f"{first}.py"
    defined = rf"(?m)^\s*class\s+{re.escape(first)}\b".encode()
    if users.origin and is_bundled(dotted_name) and re.search(defined, Path(users.origin).read_bytes()):
        return Path(users.origin)
    return None


@functools.cache
def code_digest() -> str:
    """A digest of all our source, which tells apart two installs that have one version number."""
    found = (file for name in ("mse", *PACKAGES) for kind in ("*.py", "*.R") for file in (ROOT / name).rglob(kind))
    files = {file.relative_to(ROOT).as_posix(): file for file in found}
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _from_the_other(name: str, attribute: str) -> Any:
    """An attribute that the module with this name lacks, from its namesake."""
    if not attribute.startswith("_") and not _has_submodule(ROOT / name, attribute):
        other = _users_module(name) if is_ours(name) else our_package(name)
        if other and attribute in vars(other):
            return vars(other)[attribute]
    raise AttributeError(f"module '{name}' has no attribute '{attribute}'")


def _users_module(name: str) -> ModuleType | None:
    users = _users_spec(name)
    if not (users and users.origin):
        return None
    for loaded in map(sys.modules.get, (name + _USERS, "__main__")):  # a script must not be run a second time
        if (file := getattr(loaded, "__file__", None)) and Path(file).resolve() == Path(users.origin).resolve():
            return loaded
    return _load(name + _USERS, Path(users.origin))


def _users_spec(name: str) -> ModuleSpec | None:
    """What Python would import under this name if fishmse were not installed."""
    places = [place for place in sys.path if not Path(place, "mse", "__init__.py").is_file()]
    found = PathFinder.find_spec(name, places)
    if found and found.submodule_search_locations is not None:  # a namespace package would search all of sys.path
        folders = [Path(found.origin).parent] if found.origin else [Path(place, name) for place in places]
        found.submodule_search_locations = [str(folder.resolve()) for folder in folders if folder.is_dir()]
    return found


def _load(name: str, file: Path) -> ModuleType:
    """Import a file under a chosen name. Under a private name it is no package, so `.x` still means `hcr.x`."""
    folders = None if "." in name else [str(file.parent)]
    spec = importlib.util.spec_from_file_location(name, file, submodule_search_locations=folders)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _has_submodule(folder: Path, name: str) -> bool:
    return name.isidentifier() and ((folder / f"{name}.py").is_file() or any((folder / name).glob("*.py")))


@functools.cache
def _is_within(file: str, folder: Path) -> bool:
    return Path(file).resolve().is_relative_to(folder)
