# `make docs` builds the manual with this file. The navigation comes from docs/index.md.
site_name: noma-gym
site_dir: build/site
strict: true
use_directory_urls: false  # pages keep their places, so the path in an <img> holds here and on a git host

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs_site/pages.py
  - docs_site/formulas.py

theme:
  name: material
  font: false  # the theme would fetch its fonts from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.integrate]
extra:
  generator: false

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search:
      separator: '[\s\-,:()\[\]="/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [., build/packages]
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            extensions: [docs_site/defaults.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            line_length: 90
