"""Which file of a folder holds what. A role is the name that SAM's users give the file, such as `cn`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePosixPath as File

from mse.core.errors import InputError
from mse.core.findings import note, warning

REQUIRED = {
    "cn": "the catch in numbers at age",
    "cw": "the mean weight in the catch",
    "sw": "the mean weight in the stock",
    "mo": "the proportion mature",
    "nm": "natural mortality",
    "survey": "the indices",
}
CONFIG, FIXED, WEIGHTS = "model", "fixed", "observation_weights"

_NAMES = {  # in SAM, in the VPA suite and in FLR
    "cn": "cn canum catnum",
    "cw": "cw weca",
    "sw": "sw west",
    "mo": "mo matprop mat",
    "nm": "nm natmor natmort",
    "survey": "survey surveys fleet fleets tun tuning tu",
    "lf": "lf",
    "lw": "lw wela weland",
    "dw": "dw wedi wedis",
    "pf": "pf fprop",
    "pm": "pm mprop",
    "ln": "ln lanum",  # landings in numbers
    "dn": "dn dinum disnum",  # discards in numbers
    "caton": "caton",  # the total catch
}
_CODES = {2: "ln", 3: "lw", 4: "sw", 5: "nm", 6: "mo", 7: "pf", 8: "pm", 22: "dn", 23: "dw", 25: "cn", 26: "cw"}
_TABLE_SUFFIXES = (".dat", ".txt", ".tun", ".low", "")
_INDEX_SUFFIXES = (".idx", ".ind", ".low")
_NOT_DATA = (".r", ".rmd", ".py", ".sh", ".md", ".bib", ".json", ".yaml", ".yml", ".html", ".pdf", ".png", ".jpg")
_USUAL_FOLDERS = (".", "data", "conf")
_CONFIG_FOLDERS = ("conf", "config", "sam_config", "sam", "model")
_OWN_TABLE = re.compile(r"(catch|harvest|landings|marks)\.(csv|tsv|xlsx)")
_A_SET = 3  # so many roles show that files belong together
_SHORT = 3  # letters of a name that may end another word by chance


def files_of_a_stock(names: Sequence[str]) -> tuple[str, ...]:
    """The files that lie with a set of Lowestoft files, and every .cfg file. None if there is no such set."""
    names = [name for name in names if _file(name).suffix not in _NOT_DATA and not _file(name).name.startswith(".")]
    folders = _folders_with_data(names)
    if not folders:
        return ()
    return tuple(name for name in names if _folder(name) in folders or _file(name).suffix == ".cfg")


def find_roles(folder: str, texts: Mapping[str, str]) -> dict[str, str]:
    """The file of each role. SAM's own name comes first, then an index file's list, and then a name like the usual."""
    names = [name for name in texts if _file(name).suffix != ".cfg"]
    if len(places := {_folder(name) for name in names}) > 1 and not places <= set(_USUAL_FOLDERS):
        raise InputError(f"{folder} has Lowestoft files in {listed(sorted(places))}. Name one of those folders.")
    own = [(role, name) for name in names if (role := _own_role(name))]
    found = {role: _only(folder, [name for other, name in own if other == role]) for role, _ in own}
    if not REQUIRED.keys() <= found.keys():
        found = _from_index(names, texts) | found
        for role, similar in _similar_names(names).items():
            if role not in found and (free := [name for name in similar if name not in found.values()]):
                found |= {role: _only(folder, free)} if role in REQUIRED or len(free) == 1 else {}
        if "survey" not in found and (tuning := [name for name in names if _is_tuning(name, texts)]):
            found["survey"] = _only(folder, tuning)
    return found | _configuration_files(folder, [name for name in texts if _file(name).suffix == ".cfg"])


def notes_on_files(folder: str, names: Iterable[str], roles: Mapping[str, str]) -> Iterator[str]:
    """What each file with another name was taken for, and the files that are not used."""
    if renamed := [f"{name} as {role}" for role, name in roles.items() if _file(name).stem != role]:
        yield note("read_as", f"{folder}: these files are read: {', '.join(renamed)}.")
    unused = [name for name in names if name not in roles.values()]
    tags = [name for name in unused if re.search(r"(?<![a-z])(tag|recap)", _file(name).stem)]
    models = [name for name in unused if _file(name).stem == CONFIG and _file(name).suffix == ".cfg"]
    if tags:
        yield warning(
            "unused_data",
            f"{folder}: tag recaptures are not supported, so the fit leaves out {listed(tags)}. It can differ much "
            "from an assessment that uses them.",
        )
    if models:
        yield warning(
            "unused_model_settings",
            f"{folder}: the model is not taken from {listed(models)}. To use one, copy it into the folder itself.",
        )
    if others := [name for name in unused if name not in (*tags, *models)]:
        yield warning("unused_data", f"{folder}: these files are not used: {listed(others)}.")


def is_in_usual_folder(name: str) -> bool:
    return _folder(name) in _USUAL_FOLDERS


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")


def _file(name: str) -> File:
    return File(name.lower())


def _folder(name: str) -> str:
    return str(_file(name).parent)


def _only(folder: str, names: Sequence[str]) -> str:
    if len(names) > 1:
        raise InputError(
            f"{folder} has both {names[0]} and {names[1]}, and only one can be read. Move the other away. If they "
            "are the catches of several fleets, give their sum."
        )
    return names[0]


def _own_role(name: str) -> str | None:
    file = _file(name)
    if file.stem == WEIGHTS and file.suffix in (".csv", ".dat", ".txt"):
        return WEIGHTS
    is_sams = file.stem in (*REQUIRED, "lf", "lw", "dw", "pf", "pm")
    return file.stem if is_sams and file.suffix in (".dat", ".txt") else None


def _folders_with_data(names: Sequence[str]) -> Sequence[str]:
    """The usual ones, or else those nearest the top that have a set. There are several if they hold several stocks."""
    if any(is_in_usual_folder(name) and _own_role(name) in ("cn", "sw", "cw") for name in names):
        return _USUAL_FOLDERS
    if any(_OWN_TABLE.fullmatch(name.lower()) for name in names):
        return ()
    by_folder = defaultdict(list)
    for name in names:
        by_folder[_folder(name)].append(name)
    sets = [
        place
        for place, own in by_folder.items()
        if len(_similar_names(own)) >= _A_SET or any(_file(name).suffix in _INDEX_SUFFIXES for name in own)
    ]
    return [place for place in sets if len(File(place).parts) == min(len(File(other).parts) for other in sets)]


def _matches(name: str) -> Iterator[tuple[str, str, bool]]:
    """Each role that a name suggests, the name with a * in that place, and whether it may do so by chance."""
    file = _file(name)
    if file.suffix not in _TABLE_SUFFIXES:
        return
    for role, usual in _NAMES.items():
        for word in usual.split():
            for match in re.finditer(rf"{word}(?![a-z])", file.name):
                before, after = file.stem[: match.start()], file.stem[match.end() :]
                yield role, f"{before}*{after}", len(word) <= _SHORT and before[-1:].isalpha()


def _similar_names(names: Sequence[str]) -> dict[str, list[str]]:
    """By role. Names that follow the folder's most common pattern, such as cod_*, exclude the others."""
    matches = [(name, *match) for name in names for match in _matches(name)]
    counts = Counter(pattern for pattern, _ in {(pattern, role) for _, role, pattern, _ in matches})
    common = {pattern for pattern, count in counts.items() if count == max(counts.values()) >= _A_SET}
    regular, others = defaultdict(set), defaultdict(set)
    taken = {name for name, _, pattern, _ in matches if pattern in common}
    for name, role, pattern, by_chance in matches:
        if pattern in common:
            regular[role].add(name)
        elif name not in taken and not by_chance:
            others[role].add(name)
    return {role: sorted(own) for role, own in (others | regular).items()}


def _from_index(names: Sequence[str], texts: Mapping[str, str]) -> dict[str, str]:
    """An index file of the VPA suite has a title, a code, and then a file's name on each line."""
    by_name, lists = {_file(name).name: name for name in names}, {}
    for name in names:
        file = _file(name)
        if file.suffix in _INDEX_SUFFIXES or (file.suffix in _TABLE_SUFFIXES and re.search("ind|idx", file.stem)):
            words = [re.split(r"[\\/]", line.strip(" \t\"'").lower())[-1] for line in _lines(name, texts)[2:]]
            if own := sorted({by_name[word] for word in words if word in by_name}):
                lists[name] = own
    if not lists or any(own != next(iter(lists.values())) for own in lists.values()):  # they disagree, so names decide
        return {}
    index, files = next(iter(lists.items()))
    found = {role: own[0] for role, own in _similar_names(files).items() if len(own) == 1}
    for name in files:
        role = "survey" if _is_tuning(name, texts) else _CODES.get([*_codes(name, texts), 0, 0][1])
        if role and name not in found.values():
            found.setdefault(role, name)
    return {"index": index} | found


def _lines(name: str, texts: Mapping[str, str]) -> list[str]:
    """Of a file that may be anything."""
    try:
        return texts[name].split("\n", 50)[:50]
    except InputError:
        return []


def _codes(name: str, texts: Mapping[str, str]) -> list[int]:
    """Those beneath the title: the sex and the quantity of a table, or 100 plus the number of surveys."""
    words = "".join(_lines(name, texts)[1:2]).partition("#")[0].split()
    return [int(word) for word in words[:2] if re.fullmatch("[0-9]{1,3}", word)]


def _is_tuning(name: str, texts: Mapping[str, str]) -> bool:
    codes = _codes(name, texts) if _file(name).suffix in _TABLE_SUFFIXES else []
    return len(codes) == 1 and codes[0] > 100


def _configuration_files(folder: str, names: Sequence[str]) -> dict[str, str]:
    """In the usual folders, any .cfg file may be the model's. Elsewhere it is the one model.cfg that stands out."""
    fixed = [name for name in names if is_in_usual_folder(name) and _file(name).stem == FIXED]
    found = {FIXED: _only(folder, fixed)} if fixed else {}
    usual = [name for name in names if is_in_usual_folder(name) and name not in fixed]
    if usual:
        return found | {CONFIG: _only(folder, [name for name in usual if _file(name).stem == CONFIG] or usual)}
    models = [name for name in names if _file(name).stem == CONFIG]
    models = [name for name in models if _file(name).parent.name in _CONFIG_FOLDERS] or models
    nearest = [name for name in models if name.count("/") == min(other.count("/") for other in models)]
    return found | ({CONFIG: nearest[0]} if len(nearest) == 1 else {})
