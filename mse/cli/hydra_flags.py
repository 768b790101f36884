"""Hydra's flags that print and run nothing: `--cfg`, `--resolve`, `--package` and `--info`."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.config.compose import Composer

INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def show(args: argparse.Namespace) -> int:
    """As in Hydra, the values are not checked, and a swept key keeps its default."""
    from mse.config.compose import Composer
    from mse.config.overrides import parse
    from mse.core.errors import InputError

    if bool(args.cfg) == bool(args.info):
        raise InputError("Give one of --cfg job and --info. --resolve and --package go with --cfg.")
    composer = Composer(args.config_dir)
    overrides = [line for line in args.overrides if not parse(line).is_sweep_override()]
    if args.cfg:
        print(_config(composer, overrides, args, args.cfg), end="")
        return 0
    sections = {
        "plugins": _plugins,
        "searchpath": lambda: (
            f"{each.provider}: {each.path or each.scheme()}" for each in composer.loader.get_sources()
        ),
        "defaults-tree": lambda: _tree(composer.defaults_list(overrides).defaults_tree),
        "defaults": lambda: _defaults(composer.defaults_list(overrides).defaults),
        "config": lambda: _config(composer, overrides, args, "job").splitlines(),
    }
    titles = {"plugins": "Installed Hydra Plugins", "searchpath": "Config search path", "defaults": "Defaults List"}
    for name, lines in sections.items():
        if args.info in ("all", name):
            title = titles.get(name, name.replace("-", " ").title())
            print(title, "*" * len(title), *lines(), "", sep="\n")
    return 0


def _config(composer: "Composer", overrides: list[str], args: argparse.Namespace, part: str) -> str:
    from omegaconf import OmegaConf

    from mse.config.layers import node_at
    from mse.core.errors import InputError

    values = composer.as_written(overrides, resolve=args.resolve, with_hydra=part != "job", multirun=args.multirun)
    values = {"hydra": values["hydra"]} if part == "hydra" else values
    if args.package in (None, "_global_"):
        return OmegaConf.to_yaml(values)
    if (node := node_at(values, args.package)) is None:
        raise InputError(f"the config has nothing at '{args.package}'. Name a key, such as hcr.", "--package")
    return f"# @package {args.package}\n" + (OmegaConf.to_yaml(node) if isinstance(node, dict | list) else f"{node}\n")


def _plugins() -> list[str]:
    from hydra.core.plugins import Plugins

    return sorted(f"{plugin.__module__}.{plugin.__name__}" for plugin in Plugins.instance().discover())


def _defaults(defaults: list[Any]) -> Iterator[str]:
    rows = [("Config path", "Package", "Parent"), *((each.config_path, each.package, each.parent) for each in defaults)]
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    return (f"{path:<{first}}  {package:<{second}}  {parent}" for path, package, parent in rows)


def _tree(branch: Any, depth: int = 0) -> Iterator[str]:
    default = getattr(branch, "node", branch)
    if default.is_virtual():
        name = "<root>"
    elif hasattr(default, "group"):
        name = f"{default.get_override_key()}: {default.get_name() or 'null'}"
    else:
        name = default.path
    yield f"{'  ' * depth}{name}"
    for child in getattr(branch, "children", None) or ():
        yield from _tree(child, depth + 1)
