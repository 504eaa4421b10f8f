site_name: semiring_dsl
site_dir: build/docs
use_directory_urls: false
theme: readthedocs
nav:
  - Recipes: recipes.md
  - algebras.md
  - laws.md
  - expressions.md
  - papers.md
  - input.md
  - saving.md
  - backends.md
  - performance.md
  - architecture.md
  - reference.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true  # some examples join their docstrings on import
            extensions: [mkdocs_fences.py]
            show_source: false
            inherited_members: true
            filters:  # the second has what a carrier tells the library, and not its user
              - "!^_"
              - "!^(array_of|assemble|at_most|contains|flatten|is_plain|kind|leaf_names|leaves|of|parsed|parts|planes_of|reads_text|split)$"
            show_if_no_docstring: true
