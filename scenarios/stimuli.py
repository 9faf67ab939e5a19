from eegtwin.scenarios.protocols.base import *
from eegtwin.scenarios.protocols.speller import *
from eegtwin.scenarios.protocols.streams import *
