"""Carriers, the scalar IR, the tracer and the interpreters."""
