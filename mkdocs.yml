site_name: Scenarium
site_description: An open economic scenario generator for life insurers
exclude_docs: |
  *.py
  __pycache__/

# The site reads from a folder, and contacts no other host: no web fonts, and no widget for the repository.
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
plugins: [search, offline]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial/index.md
  - How-to:
      - how-to/install.md
      - how-to/guide.md
      - how-to/month-end.md
      - how-to/exports.md
      - how-to/validating.md
      - how-to/auditing.md
      - how-to/operating.md
  - Methods:
      - Market-consistent models:
          - methods/curves.md
          - methods/calibration.md
          - methods/rates-models.md
          - methods/assets.md
          - methods/inflation.md
          - methods/credit.md
          - methods/currencies.md
      - The real world:
          - methods/real-world.md
          - methods/brennan-xia.md
          - methods/no-deflator.md
          - methods/wilkie.md
      - Scenario sets:
          - methods/sampling.md
          - methods/stresses.md
          - methods/validation.md
          - methods/outside-sets.md
      - Liabilities:
          - methods/valuation.md
          - methods/variable-annuities.md
          - methods/with-profits.md
          - methods/death-floor.md
          - methods/pensions.md
          - methods/product-studies.md
          - methods/capital.md
  - Reference:
      - reference.md
      - reference/configuration.md
      - reference/product-keys.md
      - reference/market-data.md
      - reference/in-force.md
      - reference/runs.md
      - reference/export-layouts.md
      - reference/audit-trail.md
      - measurements.md
      - architecture.md
