"""Shell completion: the command that sets it up, and what each kind of value can be."""

from collections.abc import Callable, Iterable

import click
from click.shell_completion import (
    CompletionItem,
    FishComplete,
    ShellComplete,
    ZshComplete,
    add_completion_class,
    get_completion_class,
)

from trochplot.cli.output import emit
from trochplot.core.files import shipped
from trochplot.core.sheet import PAPER_SIZES_MM

Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]


class _KeepingTheOption(ShellComplete):
    """Completion for shells that replace the whole word, where what completes --pen=b must begin with --pen= too."""

    def get_completions(self, args: list[str], incomplete: str) -> list[CompletionItem]:
        items = super().get_completions(args, incomplete)
        if not (incomplete.startswith("--") and "=" in incomplete):
            return items
        return [CompletionItem(f"{incomplete.partition('=')[0]}={one.value}") for one in items if one.type == "plain"]


@add_completion_class
class _Zsh(_KeepingTheOption, ZshComplete):
    pass


@add_completion_class
class _Fish(_KeepingTheOption, FishComplete):
    pass


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"], case_sensitive=False))
@click.pass_context
def completion_script(context: click.Context, shell: str) -> None:
    """Print the script that makes Tab complete in your shell.

    \b
    Add one line to your shell's start-up file:
      ~/.bashrc                   eval "$(trochplot completion bash)"
      ~/.zshrc, after compinit    eval "$(trochplot completion zsh)"
      ~/.config/fish/config.fish  trochplot completion fish | source
    """
    script = get_completion_class(shell)
    assert script
    source = script(context.find_root().command, {}, "trochplot", "_TROCHPLOT_COMPLETE").source()
    emit(None, [f"{source}\n".encode()])


def _one_of(names: Callable[[], Iterable[str]], or_file: bool = False) -> Completer:
    """A completer for these names. A shell offers either names or files, so files come when no name fits."""

    def complete(context: click.Context, parameter: click.Parameter, begun: str) -> list[CompletionItem]:
        earlier, comma, last = begun.rpartition(",")
        fitting = [CompletionItem(earlier + comma + name) for name in names() if name.lower().startswith(last.lower())]
        return fitting or [CompletionItem(begun, type="file")] * or_file

    return complete


def built_in(*folders: str, or_file: bool = False) -> Completer:
    return _one_of(lambda: [name for folder in folders for name in shipped(folder)], or_file)


def _annotations() -> Iterable[str]:
    from trochplot.drawing.annotate import ANNOTATIONS

    return ANNOTATIONS


def _ports() -> list[str]:
    from trochplot.job.ports import AUTO, listed

    return [AUTO, *(one.device for one in listed())]


_GEARED = "epi", "hypo", "peri"

annotations = _one_of(_annotations)
exhibits = built_in("exhibits", or_file=True)
kinds = _one_of(lambda: _GEARED)
machines = built_in("", or_file=True)
papers = _one_of(lambda: map(str.capitalize, PAPER_SIZES_MM))
pens = _one_of(lambda: ["ball", "cusp", "centre", "transition:1", "hole:1"])
ports = _one_of(_ports, or_file=True)
sources = _one_of(lambda: [*_GEARED, "ortho", "involute", "epicycles", "roll", *shipped("designs")], or_file=True)
