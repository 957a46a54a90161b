site_name: iborf
site_description: Classify irregular time series, and see why.
site_dir: build/site
# So that the site also opens from a folder, without a server.
use_directory_urls: false
strict: true

theme:
  name: material
  font: false  # Its fonts would be fetched from another site.
  logo: repository/assets/icon.svg
  favicon: repository/assets/icon.svg
  features: [content.code.copy, navigation.sections]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: white, accent: deep purple }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: black, accent: deep purple }

nav:
  - Start:
      - index.md
      - tutorial.md
      - app.md
  - Gallery:
      - gallery/risk.md
      - gallery/stars.md
      - gallery/tracks.md
  - Reference:
      - data.md
      - spellings.md
      - studies.md
      - follow-up.md
      - derived.md
      - evaluation.md
      - findings.md
      - figures.md
      - exports.md
      - saving.md
      - model-file.md
      - python.md
      - api.md
      - commands.md
      - serving.md
      - method.md
      - extended.md
      - compact.md
      - accuracy.md
      - speed.md
      - glossary.md
  - Working on it:
      - repository/CONTRIBUTING.md
      - architecture.md

validation:
  links:
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

hooks: [tools/docs_site.py]
watch: [README.md, CONTRIBUTING.md, iborf]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # tests/test_docstrings.py says what a docstring must hold.
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
