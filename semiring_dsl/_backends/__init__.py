"""From the IR to running code: programs, the CPU and CUDA compilers, and one file for each method."""

from .backend import BACKENDS, Backend, Python
from .cpu.vocabulary import ROOT, UNREACHED
from .launch import Code, Launch, narrowed, number_modes, own_setup, programs
from .program import EXACT, FLOAT, Body, program_of
from .query import Answer, Factors, Query, Walk, ancestry
from .reference import elements_of
from .runner import Runner, Unsettled
from .session import Session, spans
