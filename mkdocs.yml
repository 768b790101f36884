# The manual as a site, for Zensical. `make docs` writes the pages to build/pages, and then builds it.
site_name: fishmse
docs_dir: build/pages
site_dir: build/manual

theme:
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
extra_css: [assets/manual.css]
extra:
  polyfills: [assets/iframe-worker.js]  # otherwise the offline search fetches it from the network

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the same anchors as on GitHub

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs.tools.griffe_comments]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_labels: false
            show_bases: false
            members_order: source
            inherited_members: true
            filters: ["!^_"]

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
  - How-to guides:
      - Worked studies:
          - how-to/groundfish.md
          - how-to/ices-stock.md
          - how-to/stock-synthesis.md
          - how-to/no-ages.md
          - how-to/mixed-stocks.md
          - how-to/r.md
      - study.md
      - your-data.md
      - uncertainty.md
      - advice.md
      - importing.md
      - reference-points.md
      - deciding.md
      - tuning.md
      - extending.md
      - clusters.md
  - Concepts:
      - rules.md
      - management.md
      - equilibria.md
      - Operating models:
          - models/operating-model.md
          - models/fitted.md
          - models/joined.md
          - models/movement.md
          - models/change.md
          - imported-data.md
      - Assessments:
          - models/overlap.md
          - models/asap.md
          - models/sam.md
          - models/spict.md
          - models/itcaan.md
          - models/asmr.md
          - models/comparators.md
  - Reference:
      - configuration.md
      - Keys:
          - keys/commands.md
          - keys/rules.md
          - keys/management.md
          - keys/assessments.md
          - keys/operating-models.md
      - data-tables.md
      - import-tables.md
      - statistics.md
      - results.md
      - report.md
      - findings.md
      - scripts.md
      - api.md
      - glossary.md
      - upgrading.md
  - Validation:
      - validation.md
      - validation/assessments.md
      - validation/ices.md
      - validation/itcaan.md
      - validation/operating-models.md
      - validation/uncertainty.md
      - validation/whitefish.md
      - performance.md
  - Development:
      - architecture.md
      - contributing.md
