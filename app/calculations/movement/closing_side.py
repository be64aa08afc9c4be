"""The lines that come from the closing file: its continuing policies on one basis after another, and its new ones."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calculations.movement.stages import ChunkState, Stage, no_amounts
from app.calculations.portfolios.books import Block
from app.core.arrays import Floats
from app.errors import InputError
from app.readers.cells.streams import ROW
from app.readers.model_points.rows import BadRows


@dataclass(frozen=True)
class ClosingSide:
    """`continuing` has a stage for each line up to the last assumption that changed, starting with `changed_data`. The
    last of them is on the same basis as `closing`, which has the new business too."""

    continuing: list[Stage]
    closing: Stage

    def lines(self, block: Block, is_continuing: np.ndarray, state: ChunkState) -> tuple[dict[str, Floats], np.ndarray]:
        """Give the lines, and mark the policies that some basis cannot value. Each of those takes the next basis."""
        size = block.columns.height
        closing = self.closing.value(block.subsets, size, state)
        rows, places = block.columns.rows.filter(is_continuing), np.flatnonzero(is_continuing)
        amounts, lacks_basis = closing * is_continuing, np.zeros(size, dtype=bool)
        by_stage: list[Floats] = []
        for stage in reversed(self.continuing):
            # Without diversification, the last stage is the closing run without its new business.
            if rows.height and (by_stage or stage.correlation is not None):
                valued, amounts = _block(stage, rows), amounts.copy()
                is_valued = np.zeros(rows.height, dtype=bool)
                if isinstance(valued, Block):
                    is_valued = rows[ROW].is_in(valued.columns.rows[ROW].implode()).to_numpy()
                    amounts[..., places[is_valued]] = stage.value(valued.subsets, valued.columns.height, state)
                lacks_basis[places[~is_valued]] = True
            by_stage.insert(0, amounts)
        names = [*(stage.name for stage in self.continuing), "new_business"]
        changes = zip(names, [no_amounts(size), *by_stage], [*by_stage, closing], strict=True)
        return {name: after - before for name, before, after in changes} | {"closing": closing}, lacks_basis


def _block(stage: Stage, rows: pl.DataFrame) -> Block | BadRows:
    try:
        return stage.builder.block(rows, drops_unexplained=True)
    except InputError as error:
        message = f"The step {stage.name} cannot be valued, since the opening assumptions that it keeps do not fit it."
        raise InputError.at("closing.run", f"{message} {error.faults[0]}") from None
