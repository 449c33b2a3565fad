"""An exception as an exit code and a message."""

from __future__ import annotations

from palt.commands.console import Exit
from palt.errors import NotApplicableError, NotEstimableError

DEBUG = "PALT_DEBUG"


def explain(error: Exception) -> tuple[Exit, str]:
    """Why a command stopped."""
    if hasattr(error, "format_message"):  # the parser's own errors, whose classes differ between versions of typer
        where = getattr(getattr(error, "ctx", None), "command_path", "palt")
        return Exit.BAD_INPUT, f"{error.format_message()} See '{where} --help'."
    from palt.planning.constraints import InfeasiblePlanError

    if isinstance(error, InfeasiblePlanError):
        return Exit.INFEASIBLE, str(error)
    if isinstance(error, NotEstimableError):
        return Exit.NOT_ESTIMABLE, str(error)
    if isinstance(error, OSError):
        return Exit.BAD_INPUT, f"Cannot use {error.filename or 'a file'}: {error.strerror or error}."
    if isinstance(error, ValueError | NotApplicableError):
        return Exit.BAD_INPUT, str(error)
    if isinstance(error, MemoryError):
        return Exit.ERROR, "There is not enough memory for this; try a smaller job."
    return Exit.ERROR, (
        f"This is a fault in palt or in a plugin ({type(error).__name__}: {error}). Set {DEBUG}=1 to see where."
    )
