"""Logs of a bounded size, with one line for each record whatever it contains."""

import logging
import sys
from logging.handlers import RotatingFileHandler

from trochplot.kiosk.config import folder

FILE_BYTES, OLDER_FILES = 2**20, 2

_LINE_CHARACTERS = 4000


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)[:_LINE_CHARACTERS]
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def log_to(name: str) -> None:
    """Logs to the terminal and a rotating file. Each process needs its own file, for two cannot rotate one."""
    file = RotatingFileHandler(folder() / name, "a", FILE_BYTES, OLDER_FILES, "utf-8", delay=True)
    terminal = logging.StreamHandler(sys.stderr)
    for handler, logger in (file, ""), (terminal, "trochplot"):  # what a client can provoke stays off the terminal
        handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        logging.getLogger(logger).addHandler(handler)
    logging.getLogger("trochplot").setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must not stop a drawing
