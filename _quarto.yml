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
      - section: Guide
        contents:
          - guide/series.ipynb
          - guide/gaps.ipynb
          - guide/image.ipynb
          - guide/files.ipynb
          - guide/converter.ipynb
          - guide/group_delay.ipynb
          - guide/large_data.ipynb
          - guide/extending.ipynb
      - section: The paper
        contents:
          - paper/results.ipynb
          - paper/circle.ipynb
          - paper/smoothness.ipynb
          - paper/kernels.ipynb
          - paper/weights.ipynb
          - paper/weight_bounds.ipynb
          - paper/bias_variance.ipynb
          - paper/optimal_bandwidth.ipynb
          - paper/bandwidth.ipynb
          - paper/local_polynomial.ipynb
          - paper/unwrapping.ipynb
          - paper/quasi_interpolation.ipynb
          - paper/pipeline.ipynb
          - paper/recovery_bound.ipynb
          - paper/guarantee.ipynb
          - paper/grids.ipynb
      - section: The paper's baselines
        contents:
          - paper/tuning.ipynb
          - paper/knn.ipynb
          - paper/laplacian.ipynb
          - paper/ucqp.ipynb
          - paper/trs.ipynb
      - section: The default method on a series
        contents:
          - adaptive/likelihood.ipynb
          - adaptive/series/model.ipynb
          - adaptive/series/plain.ipynb
          - adaptive/series/filters.ipynb
          - adaptive/series/oscillation.ipynb
          - adaptive/series/search.ipynb
          - adaptive/series/uncertainty.ipynb
          - adaptive/series/smoother.ipynb
          - adaptive/series/fit.ipynb
          - adaptive/series/learning.ipynb
          - adaptive/series/varying_noise.ipynb
          - adaptive/series/choice.ipynb
          - adaptive/series/posterior.ipynb
          - adaptive/series/pieces.ipynb
          - adaptive/series/bins.ipynb
          - adaptive/series/method.ipynb
      - section: The default method on a grid
        contents:
          - adaptive/grid.ipynb
          - adaptive/grid_patches.ipynb
          - adaptive/grid_filter.ipynb
          - adaptive/grid_cuts.ipynb
          - adaptive/grid_noise.ipynb
          - adaptive/grid_smoother.ipynb
          - adaptive/grid_scoring.ipynb
          - adaptive/grid_regions.ipynb
          - adaptive/grid_slopes.ipynb
          - adaptive/grid_search.ipynb
          - adaptive/grid_speckle.ipynb
          - adaptive/grid_aperture.ipynb
      - section: Experiments
        contents:
          - experiments/paper_figures.ipynb
          - experiments/small_samples.ipynb
          - experiments/rate.ipynb
          - experiments/comparison.ipynb
          - experiments/ablation.ipynb
          - experiments/failure_map.ipynb
          - experiments/grid_comparison.ipynb
          - experiments/benchmark.ipynb
      - section: Tools for experiments
        contents:
          - experiments/signals.ipynb
          - experiments/corpus.ipynb
          - experiments/scenes.ipynb
          - experiments/families.ipynb
          - experiments/set_aside.ipynb
          - experiments/errors.ipynb
          - experiments/oracle.ipynb
          - experiments/sweeps.ipynb
          - experiments/trials.ipynb
          - experiments/peers.ipynb
          - experiments/costs.ipynb
      - section: Reference
        contents:
          - api/entry.ipynb
          - api/recovery.ipynb
          - api/continuous.ipynb
          - api/plots.ipynb
          - api/files.ipynb
          - api/arguments.ipynb
      - section: Gaps and doubt in the paper's methods
        contents:
          - paper/bridging.ipynb
          - paper/noise_level.ipynb
          - paper/standard_error.ipynb
          - paper/regions.ipynb
      - section: Fast local polynomials
        contents:
          - paper/windows.ipynb
          - paper/window_sums.ipynb
          - paper/kernel_interpolation.ipynb
          - paper/convolution.ipynb
          - paper/separable_moments.ipynb
          - paper/separable_weights.ipynb
          - paper/shared_basis.ipynb
          - paper/routes.ipynb
      - section: Input to the paper's methods
        contents:
          - paper/checks.ipynb
          - paper/denoiser_inputs.ipynb
      - section: Inside recover
        contents:
          - api/core.ipynb
          - api/inputs.ipynb
          - api/period.ipynb
          - api/period_estimation.ipynb
          - api/phasors.ipynb
          - api/positions.ipynb
          - api/layout.ipynb
          - api/labelled.ipynb
          - api/methods.ipynb
          - api/batch.ipynb
          - api/doubts.ipynb
          - api/lazy_inputs.ipynb
          - api/lazy_pieces.ipynb
          - api/lazy_seams.ipynb
          - api/lazy_gaps.ipynb
          - api/lazy_joins.ipynb
          - api/lazy.ipynb
          - api/compute.ipynb
          - api/style.ipynb
      - section: Inside the command
        contents:
          - api/cli.ipynb
          - api/file_recovery.ipynb
          - api/demo.ipynb
          - api/progress.ipynb
          - api/formats/sources.ipynb
          - api/formats/dates.ipynb
          - api/formats/numerals.ipynb
          - api/formats/headers.ipynb
          - api/formats/tables.ipynb
          - api/formats/delimited.ipynb
          - api/formats/workbooks.ipynb
          - api/formats/arrays.ipynb
          - api/formats/matlab.ipynb
          - api/formats/detection.ipynb
          - api/formats/places.ipynb
          - api/formats/writers.ipynb

metadata-files: [nbdev.yml]
