# The site's settings for Quarto. `make docs` builds with Sphinx, and takes its order from this sidebar too.
project:
  type: website

format:
  html:
    theme: cosmo
    toc: true
    code-overflow: scroll

website:
  search: true
  sidebar:
    style: docked
    contents:
      - index.ipynb
      - section: The paper
        contents:
          - paper/circle.ipynb
          - paper/smoothness.ipynb
          - paper/kernels.ipynb
          - paper/weights.ipynb
      - section: The default method
        contents:
          - adaptive/likelihood.ipynb
      - section: Experiments
        contents:
          - experiments/signals.ipynb
          - experiments/errors.ipynb
          - experiments/peers.ipynb
      - section: The package
        contents:
          - api/core.ipynb
          - api/compute.ipynb
          - api/style.ipynb

metadata-files: [nbdev.yml]
