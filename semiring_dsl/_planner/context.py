"""The options of one computation, and what it has decided for the step in hand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .._algebra import Algebra
from .._backends import BACKENDS, Backend, Session
from .._errors import require_choice, require_count, require_flag
from .._matrix import Options
from .plan import Decision

if TYPE_CHECKING:
    from .methods import Method


class Planned(Exception):
    """Ends a step at the point where its work would begin, when only the plan is wanted."""


@dataclass
class Context:
    backend: Backend = field(default_factory=lambda: Backend(Session()))
    method: str = "auto"
    paths: bool = False
    assumed: frozenset[str] = frozenset()
    decision: Decision | None = None
    row: Method | None = None  # of the method that was named

    @classmethod
    def checked(cls, algebra: Algebra, options: Options) -> Context:
        method, backend, paths, progress, threads, assume, max_terms = options
        require_choice("backend", backend, tuple(BACKENDS))
        threads = None if threads is None else require_count("threads", threads, 1)
        progress = None if progress is None else require_flag("progress", progress)
        session = Session(threads, progress, require_count("max_terms", max_terms, 1))
        session.advice = algebra._fewer_terms
        return cls(BACKENDS[backend](session), method, require_flag("paths", paths), algebra._law_set(assume))

    @property
    def session(self) -> Session:
        return self.backend.session

    @property
    def waived(self) -> tuple[str, ...]:
        """The axioms that the named method does without."""
        return self.row.waives if self.row else ()

    @property
    def options(self) -> Options:
        session, assumed = self.session, sorted(self.assumed)
        return Options(self.method, self.backend.name, self.paths, False, session._threads, assumed, session.max_terms)

    def later(self, same_method: bool = False, quiet: bool = True) -> Context:
        """For follow-up work on the CPU, such as finding a route."""
        session = Session(self.session._threads, False, self.session.max_terms)
        session.quiet = quiet
        method, row = (self.method, self.row) if self.waived or same_method else ("auto", None)
        return Context(self.backend.follower(session), method, False, self.assumed, None, row)

    def naming(self, row: Method) -> Context:
        return replace(self, method=row.name, row=row)

    def start(self, decision: Decision) -> None:
        """All work begins here, so the plan that is shown is the one that runs."""
        self.decision = decision
        if self.session.dry:
            raise Planned

    @contextmanager
    def within(self, decision: Decision) -> Iterator[None]:
        """For a method that is made of other steps, and shows their kernel as its own."""
        with suppress(Planned):
            yield
        self.start(decision._replace(launch=self.decision and self.decision.launch))
