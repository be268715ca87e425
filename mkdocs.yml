site_name: mmeam_sym
site_description: Computer algebra for multivariate risk models
exclude_docs: "*.py*"
theme:
  name: material
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/fence_examples.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
extra_javascript:
  - assets/mathjax.js
  - https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-chtml.min.js
nav:
  - Getting started: index.md
  - Checking:
      - checking-a-formula.md
      - formulas.md
      - verdicts.md
      - errata.md
  - Families:
      - families/matrix-exponential.md
      - families/affine-mixtures.md
      - matrix-form.md
      - densities.md
      - families/background-risk.md
      - families/pareto.md
      - families/elliptical.md
      - families/other-risks.md
  - Results:
      - measures.md
      - coverage.md
      - numbers-and-sampling.md
      - fitting.md
      - latex-and-export.md
  - Reference:
      - command-line.md
      - file-formats.md
      - accuracy-and-limits.md
      - benchmarks.md
      - other-packages.md
      - architecture.md
      - api.md
