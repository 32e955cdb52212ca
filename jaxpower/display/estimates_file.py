"""Per-replication estimates, streamed to a CSV file in long form."""

import csv
import io
import os
from pathlib import Path

import numpy as np

from jaxpower.display.tables.flat import inert, parameter_column
from jaxpower.errors import InputError
from jaxpower.inference.status import NAMES
from jaxpower.runtime.files import cannot_write
from jaxpower.study.design import Condition, Design
from jaxpower.study.worker import Stretch

_LABELS = ("estimator", "loss", "target")
_RESULTS = ("true", "estimate", "se", "lower", "upper", "status")
_STATUSES = np.array(NAMES)


def _cells(values: list) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(map(inert, values))
    return line.getvalue()


class EstimatesWriter:
    """`committed` is how many bytes the checkpoint accounts for. Anything after them is from a killed run."""

    def __init__(self, path: Path, design: Design, committed: int) -> None:
        self.path, self.design = path, design
        if committed > (path.stat().st_size if path.exists() else 0):
            raise InputError(f"{path} is shorter than its checkpoint says. Restore it, or choose another folder.")
        try:
            with path.open("ab") as file:
                file.truncate(committed)
        except OSError as error:
            raise cannot_write(path, error) from None
        if not committed:
            taken = ("replication", "scheme", *_LABELS, *_RESULTS)
            self._append(
                _cells([*taken[:2], *(parameter_column(name, taken) for name in design.model.free), *taken[2:]]) + "\n"
            )

    def _append(self, text: str, durable: bool = False) -> int:
        try:
            with self.path.open("ab") as file:
                file.write(text.encode())
                file.flush()
                if durable:
                    os.fsync(file.fileno())
                return file.tell()
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def write(self, condition: Condition, stretch: Stretch) -> None:
        design, columns = self.design, []
        shared = [str(condition.scheme), *(condition.truth[name] for name in design.model.free)]
        for name, (estimator, _, targets, _), part in zip(
            design.estimators, design.questions, stretch.parts, strict=True
        ):
            assert part.outcome is not None
            by_loss = map(estimator.on_its_side, part.outcome.by_loss)
            for loss, (*fields, status) in zip(estimator.losses, by_loss, strict=True):
                for place, target in enumerate(targets):
                    label = _cells([*shared, name, "" if loss is None else str(loss), str(target)])
                    numbers = [
                        [repr(x) if x - x == 0 else "NA" for x in field[place].tolist()]
                        for field in (part.outcome.truth, *fields)
                    ]
                    rows = zip(
                        range(stretch.start, stretch.stop), *numbers, _STATUSES[status[place]].tolist(), strict=True
                    )
                    columns.append([f"{index},{label},{','.join(rest)}\n" for index, *rest in rows])
        # Replication by replication, so that the file is the same however the work was divided.
        self._append("".join(line for lines in zip(*columns, strict=True) for line in lines))

    def commit(self) -> int:
        return self._append("", durable=True)
