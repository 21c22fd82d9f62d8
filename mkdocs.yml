site_name: Metaheur
site_description: Design networks that survive failures
site_dir: build/site
strict: true
use_directory_urls: false  # so that the built pages open from a disk, with no server

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - Tutorials:
      - Plan a network: tutorials/plan-a-network.md
      - Compare GA with GRASP: tutorials/compare-engines.md
  - Guides:
      - Read your files: guides/files.md
      - Choose the most reliable links: guides/reliability.md
      - Sites, extensions and alternatives: guides/candidates.md
      - Keep paths short: guides/diameter.md
      - Protect links or lightpaths: guides/protection.md
      - Design a backup network: guides/backup.md
      - Make links fail together: guides/failures.md
      - Plan for regional disasters: guides/hazards.md
      - Curves and plans: guides/plans.md
      - Run a study: guides/studies.md
      - Optimise your own function: guides/toolkit.md
      - Add a problem or an engine: guides/extending.md
  - Reference:
      - Commands: reference/commands.md
      - Keys: reference/keys.md
      - File formats: reference/formats.md
      - Engines: reference/engines.md
      - Evaluators: reference/evaluators.md
      - Glossary: reference/glossary.md
      - Python API:
          - metaheur: reference/api/metaheur.md
          - problems: reference/api/problems.md
          - evaluators: reference/api/evaluators.md
          - runs: reference/api/runs.md
  - How it works:
      - The engines: how-it-works/search.md
      - Choosing links: how-it-works/topology.md
      - Large networks: how-it-works/large.md
      - Steiner trees and cages: how-it-works/steiner.md
      - Protection: how-it-works/protection.md
      - Curves and plans: how-it-works/plans.md
      - Sampling: how-it-works/sampling.md
      - Exact methods: how-it-works/exact.md
      - Certified bounds: how-it-works/bounds.md
      - Architecture: how-it-works/architecture.md
      - Benchmarks: how-it-works/benchmarks.md
      - Findings: how-it-works/findings.md
