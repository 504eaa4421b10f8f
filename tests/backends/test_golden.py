"""A change to a printer shows as a diff. To accept one, delete the file and run this twice."""

from pathlib import Path

import pytest

import semiring_dsl as sd
from semiring_dsl._backends.cpu import source, target
from semiring_dsl._backends.cuda import source as cuda_source
from semiring_dsl._backends.methods import dijkstra, sparse_product
from semiring_dsl._backends.program import CHECKED, FLOAT, program_of
from semiring_dsl._matrix.cells import cells_of
from tests.algebras import Ties

TEXTS = {
    "min_plus_dijkstra": lambda: on_cpu(sd.min_plus, "float64", FLOAT, dijkstra.dijkstra),
    "counted_product": lambda: on_cpu(Ties, "float64", FLOAT, sparse_product.sparse_by_dense),
    "checked_product": lambda: on_cpu(sd.counting, "int64", CHECKED, sparse_product.dense_by_sparse),
    "counted_product_cuda": lambda: cuda_source.module_text(program_of(cells_of(Ties, "float64"), FLOAT), ("product",)),
}


def on_cpu(algebra, dtype, mode, kernel):
    return source.module_text(program_of(cells_of(algebra, dtype), mode), (kernel,), target.SCALAR)


@pytest.mark.parametrize("name", TEXTS)
def test_generated_source_is_as_recorded(name):
    file, text = Path(__file__).with_name("golden") / f"{name}.txt", TEXTS[name]()
    if not file.exists():
        file.write_text(text, "utf-8")
        pytest.fail(f"{file.name} was missing, and has been written")
    assert text == file.read_text("utf-8")
