"""The parametric families. Those in closed form have a file each, and are what `compare` tries by default."""

from .amh import AMH
from .bb1 import BB1
from .clayton import Clayton
from .family import Family
from .frank import Frank
from .gumbel import Gumbel
from .independence import Independence
from .joe import Joe

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Clayton, Gumbel, Frank, Joe, AMH, BB1, Independence)
}
