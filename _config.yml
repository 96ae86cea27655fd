title: Movable antennas, hidden eavesdroppers
author: The masec developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.ipynb_checkpoints", _build, src, tests, README.md]

execute:
  execute_notebooks: cache  # which book/_tools/execution.py fills on each build
  stderr_output: error

parse:
  myst_enable_extensions: [dollarmath]

bibtex_bibfiles: [book/reference/references.bib]

sphinx:
  recursive_update: true
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    cross_references: book/_tools
    edition: book/_tools
    execution: book/_tools
    plain_notebooks: book/_tools
    run_in_browser: book/_tools
    search_page: book/_tools
  config:
    nb_execution_raise_on_error: true
    suppress_warnings: [mystnb.unknown_mime_type]  # the explorer's JSON is for JupyterLab; the book shows its HTML
    nb_ipywidgets_js: {}  # the live widgets are not shown in the book, so it need not fetch their scripts
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_render_markdown_format: myst
    html_static_path: [book/_static]
    html_css_files: [book.css, print.css]
    html_js_files: [claims.js, drawer.js, print.js, rail.js]
    html_theme_options:
      navbar_persistent: []  # with the default, sphinx-book-theme 1.3 leaves the phone menu dead
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    bibtex_default_style: plain
    bibtex_cite_id: "cite-{key}"
