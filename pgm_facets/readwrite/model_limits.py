"""Limits on model files. They may rise but never fall, since every saved model must open."""

from pgm_facets.factors.pouch import columns_of
from pgm_facets.models.directed_model import DirectedModel

MAX_FILE_BYTES = 256 * 2**20
MAX_NESTING = 32  # of JSON brackets; a saved model has 6
MAX_VARIABLES = 20_000  # the widest table that can be learned, with a latent for each column
MAX_STATES = 1_000


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB.")


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise ValueError(f"the model is over the limit of {MAX_VARIABLES:,} columns and latents.")


def check_state_count(count: int, whose: str) -> None:
    if count > MAX_STATES:
        raise ValueError(f"{whose} has {count:,} states; the limit is {MAX_STATES:,}.")


def check_model_size(model: DirectedModel) -> None:
    check_variable_count(sum(len(columns_of(node)) for node in model))
    for name, own in model.states.items():
        check_state_count(len(own), repr(name))
