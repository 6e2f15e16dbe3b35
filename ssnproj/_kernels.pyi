"""The compiled loops, by folder of `cpp/`. The headers there document them."""

from ._stubs.base import *
from ._stubs.batch import *
from ._stubs.dense import *
from ._stubs.dual import *
from ._stubs.judge import *
from ._stubs.kkt import *
from ._stubs.linear import *
from ._stubs.reductions import *
from ._stubs.tables import *
from ._stubs.wide import *
