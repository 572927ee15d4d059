# The quick checks of .ci/run, on the files of each commit. docs/development.md says how to turn them on.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: python
        additional_dependencies: [ruff]
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: python
        additional_dependencies: [ruff]
        types_or: [python, jupyter, markdown]
      - id: biome
        name: biome lint
        entry: biome lint --error-on-warnings
        language: node
        additional_dependencies: ["@biomejs/biome@2.2.4"]
        files: \.m?js$
