project:
  output-dir: _docs

website:
  title: "modulo_nbdev"
  site-url: "/"
  description: "Recover a smooth function from noisy modulo samples"
  repo-branch: main
  repo-url: ""

format-links:
  - html
  - format: commonmark
    text: Markdown
