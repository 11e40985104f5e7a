"""The errors that a user can put right. Each message names the file or key and the cause."""


class TowerwakeError(Exception):
    """A fault in the input. Commands print it on one line, without a traceback."""


class ConfigError(TowerwakeError):
    """A setting is missing, unknown, or does not suit the data."""


class DataError(TowerwakeError):
    """An input file cannot be used."""


class StoreError(TowerwakeError):
    """A result cannot be written, or cannot be read back whole."""


class CaseError(TowerwakeError):
    """One load case has no result. The others of its study go on."""


class OpenfastError(CaseError):
    """A case failed in OpenFAST. The message has OpenFAST's own cause."""
