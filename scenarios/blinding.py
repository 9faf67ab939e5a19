from eegtwin.scenarios.output.blinding import *
