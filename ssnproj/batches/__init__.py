"""Many problems of one shape, held as arrays. `base/chunks.py` shares lists of work among threads or executors."""

from ..derivatives.face import Rank
from .answers import Answers, End, item_qp, solve
from .faces import faces_of, solve_on_faces
from .operators import Sparse
from .problems import ItemReader, Matrices, Vectors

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
