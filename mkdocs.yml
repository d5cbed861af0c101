site_name: ppmso
site_description: Power plant maintenance scheduling with proven gaps
strict: true
use_directory_urls: false # so that the built pages also open from a disk
exclude_docs: |
  assets/hooks.py
  __pycache__/

nav:
  - Home: index.md
  - Guides for planners:
      - tutorial.md
      - your-files.md
      - importing.md
      - how-do-i-state.md
      - planning.md
      - editor.md
      - report.md
      - risk-and-cost.md
      - grids.md
      - pypsa.md
  - Guides for researchers:
      - python.md
      - examples/README.md
      - own-solver.md
      - studies.md
      - bundled-cases.md
      - ROADEF/EURO 2020: roadef.md
  - Reference:
      - problem.md
      - commands.md
      - case-format.md
      - api.md
      - glossary.md
      - benchmarks.md
  - How it works:
      - colony.md
      - bounds.md
      - exact-solvers.md
      - Foong et al. (2007): foong2007.md
      - development.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the pages load nothing from the network
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks:
  - docs/assets/hooks.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: # a named tuple has fields where these would look for parameters
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            filters: # private members, and those that only the package itself calls
              - "!^_"
              - "!^(day_slices|derived|edges|essentials|goal|net_load|ranks|rederived|spilled)$"
              - "!^(pair_tests|plan|remove_summary|summary_rows|write_runs|write_summary)$"
            inherited_members: true
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
