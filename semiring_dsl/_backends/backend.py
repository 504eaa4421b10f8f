"""Where work can run. The planner asks a backend what it can do and at what cost, and never for its name."""

from collections.abc import Callable

from .. import _upward
from .._errors import BackendError
from .._matrix import Cells, PlaneCells, Storage
from .cpu import target
from .cuda import device
from .program import EXACT, FLOAT, Program, program_of
from .runner import Kernels, Runner
from .session import Session

Programs = Callable[[str], Program]  # one for each way of holding whole numbers

_PATIENCE = 0.4  # seconds spent interpreting some kernels, in all, before compiling them pays
_WORTH_A_GPU = 0.5  # seconds on the CPU; less would not repay starting the device and copying
PLAIN = {mode: Program({}, mode) for mode in (FLOAT, EXACT)}.__getitem__


class Backend:
    """Interprets small or exact work, compiles the rest, and uses a GPU where one pays."""

    name = "auto"
    interprets = on_device = distributes = False
    may_interpret = may_move = True
    why_interpreted = "It is interpreted: the entries are exact, or the work is too small to repay compiling."

    def __init__(self, session: Session) -> None:
        self.session = session

    @property
    def host(self) -> "Backend":
        """For the part of the work that stays on the CPU."""
        return Backend(self.session) if self.on_device else self

    def follower(self, session: Session) -> "Backend":
        """For side work, such as ordering the nodes or finding a route."""
        return Python(session) if self.interprets else Backend(session)

    def placed(self, cells: Cells, seconds: float, *operands: Storage) -> "Backend":
        """For work that has a CUDA form, and would take so long on the CPU."""
        if not (self.may_move and cells.fixed) or cells.dtype == "object" or self.session.without_gpu:
            return self
        pays = any(x.on_device for x in operands) or (seconds > _WORTH_A_GPU and device.is_present())
        return Cuda(self.session) if pays else self

    def tile_seconds(self, cells: PlaneCells) -> float:
        """For one update in the register tile, on one thread."""
        program = program_of(cells, FLOAT)
        return 4.6e-10 * program.update_steps / target.shape_of(program, target.host()).lanes

    def runner(self, program: Programs, mode: str, kernels: Kernels, updates: float) -> Runner:
        """`updates` estimates the work."""
        usual = Runner(program(mode), self)
        if mode == EXACT or usual.has_loaded(kernels) or _upward.native.is_cached(usual.source(kernels), kernels):
            return usual
        interpreted = Runner(program(EXACT), self)
        spent = interpreted.program.loaded.get(("spent", kernels), 0) + interpreted.seconds(updates) + 2e-3
        if spent > _PATIENCE:
            return usual
        if not self.session.dry:
            interpreted.program.loaded["spent", kernels] = spent
        return interpreted

    def plain(self, kernels: Kernels, updates: float) -> Runner:
        """For kernels that look at a graph's structure only."""
        return self.follower(self.session).runner(PLAIN, FLOAT, kernels, updates)


class Python(Backend):
    name, interprets, why_interpreted = "python", True, "It is interpreted."
    may_move = False

    def tile_seconds(self, cells: PlaneCells) -> float:
        return 1e-9

    def runner(self, program: Programs, mode: str, kernels: Kernels, updates: float) -> Runner:
        return Runner(program(EXACT), self)


class Numba(Backend):
    name, may_interpret, may_move, runners = "numba", False, False, Runner

    def runner(self, program: Programs, mode: str, kernels: Kernels, updates: float) -> Runner:
        if mode == EXACT:
            raise BackendError(f"backend {self.name!r} needs machine numbers; got exact entries. Use backend='python'.")
        return self.runners(program(mode), self)


class Cuda(Numba):
    name, on_device, runners = "cupy", True, device.DeviceRunner


class Dask(Backend):
    """Each of its tasks plans and runs one block as "auto" would."""

    name, distributes = "dask", True


BACKENDS = {backend.name: backend for backend in (Backend, Numba, Cuda, Dask, Python)}
