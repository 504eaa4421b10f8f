"""The stored form of algebras, matrices and results, and the way in for older pickles."""
