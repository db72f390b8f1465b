# The site's settings, and the book's table of contents. `make docs` lists every other page in sidebar.yml.
project:
  type: website
  resources: [mathjax/]

execute:
  enabled: false # the pages show the outputs that the notebooks have stored

format:
  html:
    theme: [cosmo, theme.scss]
    toc: true
    toc-depth: 2
    code-overflow: wrap
    grid: { sidebar-width: 260px, body-width: 850px, margin-width: 200px, gutter-width: 1.75rem }
    html-math-method: { method: mathjax, url: /mathjax/tex-chtml.js }
    variables: { mathjax: false } # or each page would fetch a polyfill from the network
    include-in-header:
      # MathJax's menu would fetch its speech rules from the network.
      text: |
        <script>
          window.MathJax = {options: {enableMenu: false}, chtml: {matchFontHeight: false, scale: 1.1}};
          // A line may break on either side of a formula, so punctuation that touches one moves into its box.
          addEventListener("DOMContentLoaded", () => document.querySelectorAll(".math.inline").forEach(math => {
            const {previousSibling: before, nextSibling: after} = math;
            if (before instanceof Text) math.prepend(before.splitText(before.data.search(/\S*$/)));
            if (after instanceof Text && after.splitText(after.data.search(/\s|$/))) math.append(after);
          }));
        </script>

website:
  search: true
  page-navigation: true
  sidebar:
    style: docked
    contents:
      - section: Start
        contents:
          - { text: Overview, href: index.ipynb }
          - { text: Algorithm 1, href: paper/algorithm.ipynb }
      - section: Guide
        contents:
          - { text: A series, href: guide/series.ipynb }
          - { text: An image, href: guide/image.ipynb }
          - { text: A modulo converter, href: guide/converter.ipynb }
          - { text: Files and the command, href: guide/files.ipynb }
          - { text: Large data, href: guide/large_data.ipynb }
      - section: Theory
        contents:
          - { text: The circle, href: paper/circle.ipynb }
          - { text: Smoothness, href: paper/smoothness.ipynb }
          - { text: Local polynomials, href: paper/weights.ipynb }
          - { text: Bounds on the weights, href: paper/weight_bounds.ipynb }
          - { text: Bias and variance, href: paper/bias_variance.ipynb }
          - { text: The bandwidth, href: paper/optimal_bandwidth.ipynb }
          - { text: Unwrapping, href: paper/unwrapping.ipynb }
          - { text: Quasi-interpolation, href: paper/quasi_interpolation.ipynb }
          - { text: The recovery theorem, href: paper/recovery_bound.ipynb }
          - { text: Certificates, href: paper/certificate.ipynb }
      - section: Evidence
        contents:
          - { text: Nearest neighbours, href: paper/knn.ipynb }
          - { text: UCQP and TRS, href: paper/ucqp.ipynb }
          - { text: The paper's figures, href: experiments/paper_figures.ipynb }
          - { text: The rate, href: experiments/rate.ipynb }
      - section: Extending
        contents:
          - { text: Your own denoiser, href: guide/extending.ipynb }
          - { text: Other noise laws, href: guide/noise_laws.ipynb }
          - { text: Grids, href: paper/grids.ipynb }
      - section: Beyond the paper
        contents:
          - { text: A model of a series, href: adaptive/series/model.ipynb }
          - { text: The search, href: adaptive/series/plain.ipynb }
          - { text: A model of an image, href: adaptive/grid/model.ipynb }
          - { text: Series compared, href: experiments/comparison.ipynb }
          - { text: Images compared, href: experiments/grid_comparison.ipynb }
          - { text: Time and memory, href: experiments/benchmark.ipynb }
      - section: Appendix
        contents:
          - { text: Notation and errata, href: paper/notation.ipynb }

metadata-files: [nbdev.yml, sidebar.yml]
