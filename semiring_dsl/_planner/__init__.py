"""From an expression to a result: rewrites, the table of methods, and the explanation of both."""
