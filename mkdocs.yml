site_name: skode
site_description: Time series forecasting and imputation with neural ODEs, for scikit-learn and sktime
strict: true
use_directory_urls: false

theme:
  name: readthedocs
  navigation_depth: 2
  highlightjs: false  # it would be fetched from the network

extra_css: [tables.css]

nav:
  - index.md
  - choosing.md
  - data.md
  - forecasts.md
  - explanations.md
  - limits.md
  - Tutorials:
      - tutorials/demand.md
      - tutorials/patients.md
      - tutorials/outages.md
      - tutorials/many-series.md
      - tutorials/shell.md
  - In Python:
      - scikit-learn.md
      - sktime.md
      - imputation.md
      - backtests.md
      - saving.md
      - clusters.md
  - From files:
      - command-line.md
      - files.md
  - Reference:
      - models.md
      - benchmarks.md
      - papers.md
      - api.md
      - glossary.md
      - bibliography.md
      - contributing.md

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "!^get_test_params$", "!^of$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
