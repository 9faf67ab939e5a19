"""Experiment protocols: what the subject is asked to do, and when."""
from eegtwin.scenarios.protocols.base import *
from eegtwin.scenarios.protocols.imagery import *
