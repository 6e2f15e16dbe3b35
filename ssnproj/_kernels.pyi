"""The compiled loops, by folder of `cpp/`. The headers there document them."""

from ssnproj._stubs.active_set import *
from ssnproj._stubs.base import *
from ssnproj._stubs.batch import *
from ssnproj._stubs.coordinate_descent import *
from ssnproj._stubs.interior_point import *
from ssnproj._stubs.linalg import *
from ssnproj._stubs.optimal_transport import *
from ssnproj._stubs.presolve import *
from ssnproj._stubs.problem import *
from ssnproj._stubs.semismooth import *
from ssnproj._stubs.termination import *
