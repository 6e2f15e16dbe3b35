"""Many problems of one shape, held as arrays. `chunks.py` shares lists of work among threads or executors."""

from ssnproj.batch.answers import Answers, End, item_qp, solve
from ssnproj.batch.faces import faces_of, solve_on_faces
from ssnproj.batch.operators import Sparse
from ssnproj.batch.problems import ItemReader, Matrices, Vectors
from ssnproj.derivatives.face import Rank

__all__ = [
    "Answers",
    "End",
    "ItemReader",
    "Matrices",
    "Rank",
    "Sparse",
    "Vectors",
    "faces_of",
    "item_qp",
    "solve",
    "solve_on_faces",
]
