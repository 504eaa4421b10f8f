"""Pictures, with matplotlib. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._charts import front, heatmap
from ._networks import counterexample, graph, importance
from ._tracks import yard

__all__ = ["counterexample", "front", "graph", "heatmap", "importance", "yard"]
