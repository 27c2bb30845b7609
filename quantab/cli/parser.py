"""The parser of every command. It needs only the standard library, so `--help` is quick."""

import argparse
import re
from typing import Any, NoReturn, TypeAlias

from quantab.errors import QuantabError

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a longer option is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e3 and -1,0,1 are values
        self.set_defaults(parser=self)  # so that an error can name the subcommand's --help

    def error(self, message: str) -> NoReturn:
        raise QuantabError(f"{message} (see {self.prog} --help)")


def add_command(commands: Commands, name: str, summary: str) -> Parser:
    sentence = f"{summary[0].upper()}{summary[1:]}."
    return commands.add_parser(name, help=summary, description=sentence)
