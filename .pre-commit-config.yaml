# The hooks use the tools of the active environment, so they agree with CI:
#   pip install -e ".[cluster,lint]" && pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, markdown]
      - id: typecheck
        name: mypy and import-linter
        entry: .ci/typecheck
        language: system
        types: [python]
        pass_filenames: false
