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
          options: {show_source: false, inherited_members: true, filters: ["!^_"], show_if_no_docstring: true}
