from eegtwin.scenarios.output.writing import *
