# `python tasks.py docs` builds the manual into site/. Any warning fails the build.
site_name: hddss
site_description: Calibrate river-basin models and optimise reservoir rule curves
copyright: BSD-3-Clause licence
strict: true
use_directory_urls: false # so that site/index.html opens without a server
hooks: [tools/manual/hooks.py]
watch: [README.md, hddss]

# Paths start at the project's root, whose layout the site keeps.
nav:
  - Home: README.md
  - Guides:
      - docs/guides/install.md
      - docs/guides/calibrate-swat.md
      - docs/guides/from-swat-cup.md
      - docs/guides/water-quality.md
      - docs/guides/uncertainty.md
      - docs/guides/rule-curves.md
      - docs/guides/own-algorithm.md
      - docs/guides/cluster.md
  - Reference:
      - Experiments:
          - docs/experiments.md
          - docs/data-files.md
          - docs/real-data.md
          - docs/scoring.md
          - docs/running.md
          - docs/clusters.md
          - cluster/README.md
          - docs/windows.md
      - SWAT:
          - docs/swat.md
          - docs/swat-records.md
          - docs/swat-parameters.md
          - docs/swat-cup.md
      - Other models:
          - docs/reservoirs.md
          - docs/command.md
          - docs/basin.md
          - docs/python.md
      - Methods:
          - docs/algorithms.md
          - hddss-plus: docs/hddss-plus.md
          - docs/sensitivity.md
          - docs/uncertainty.md
          - docs/trade-offs.md
      - Results:
          - docs/analysis.md
          - docs/store.md
      - docs/glossary.md
  - Commands and API:
      - Commands: reference/commands.md
      - hddss: reference/hddss.md
      - hddss.analysis: reference/analysis.md
      - hddss.tls: reference/tls.md
  - Measurements:
      - docs/comparison.md
      - docs/paper.md
      - docs/speed.md
  - Project:
      - CHANGELOG.md
      - docs/development.md

validation:
  nav:
    omitted_files: warn
    absolute_links: warn
  links:
    absolute_links: warn
    unrecognized_links: warn
    anchors: warn

theme:
  name: material
  font: false # the reader's own fonts; nothing is loaded from the internet
  icon:
    logo: material/waves
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.integrate]
  palette:
    primary: blue grey
    accent: blue
extra_css: [tools/manual/site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # GitHub's anchors

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools.manual.api:PublicNames, tools.manual.api:MarkdownDocstrings]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
