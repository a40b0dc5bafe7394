site_name: osar-env
site_description: Split one budget between input data and simulation
use_directory_urls: false  # So that the site also works from disk.
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [admonition, tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options: {warnings: false}
nav:
  - The problem: index.md
  - For analysts:
      - "Tutorial: decide": tutorial-decide.md
      - your-problem.md
      - data.md
      - studies.md
      - accuracy.md
  - For researchers:
      - "Tutorial: evaluate": tutorial-evaluate.md
      - environments.md
      - agents.md
      - belief.md
      - procedural.md
      - benchmarking.md
      - results.md
  - For RL practitioners:
      - "Tutorial: train": tutorial-train.md
      - training.md
  - Look up:
      - glossary.md
      - reference.md
      - formats.md
      - architecture.md
