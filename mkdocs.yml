site_name: palt
site_description: Fit, plan and simulate accelerated and partially accelerated life tests
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  examples/
nav:
  - Start:
      - Getting started: index.md
      - In the browser: app.md
      - From a sheet to a signed report: example-report.md
      - From a new distribution to a paper's tables: example-paper.md
  - Describe your test:
      - Reading a sheet: sheets.md
      - Coming from JMP, Minitab or ReliaSoft: other-software.md
      - Kinds of test: tests.md
  - Find a life:
      - Analysing a test: analysis.md
      - Choosing a bound: intervals.md
      - Plots and reports: plots.md
  - Go beyond a plain fit:
      - Failure modes and richer models: richer-models.md
      - Priors and posteriors: priors.md
      - No failures, and demonstration tests: no-failures.md
  - Plan a test:
      - Planning a test: planning.md
      - "Will it pass, and what now?": assurance.md
  - Study a method:
      - Simulation studies: studies.md
      - Writing a plugin: plugins.md
      - The five papers: papers.md
  - Look something up:
      - Command line: command-line.md
      - File formats: file-formats.md
      - API reference: api.md
  - Judge or change palt:
      - Mathematics: mathematics.md
      - Validation: validation.md
      - Performance and limits: performance.md
      - Contributing: contributing.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - tables
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]
