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
          - paper/notation.ipynb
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
          - adaptive/grid/method.ipynb
          - adaptive/grid/patches.ipynb
          - adaptive/grid/filter.ipynb
          - adaptive/grid/cuts.ipynb
          - adaptive/grid/noise.ipynb
          - adaptive/grid/smoother.ipynb
          - adaptive/grid/scoring.ipynb
          - adaptive/grid/regions.ipynb
          - adaptive/grid/slopes.ipynb
          - adaptive/grid/search.ipynb
          - adaptive/grid/speckle.ipynb
          - adaptive/grid/aperture.ipynb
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
          - internals/results/continuous.ipynb
          - internals/results/plots.ipynb
          - api/files.ipynb
          - internals/command/arguments.ipynb
      - section: Gaps and doubt in the paper's methods
        contents:
          - internals/results/bridging.ipynb
          - internals/results/noise_level.ipynb
          - internals/results/standard_error.ipynb
          - internals/results/regions.ipynb
      - section: Fast local polynomials
        contents:
          - internals/fast/windows.ipynb
          - internals/fast/window_sums.ipynb
          - internals/fast/kernel_interpolation.ipynb
          - internals/fast/convolution.ipynb
          - internals/fast/separable_moments.ipynb
          - internals/fast/separable_weights.ipynb
          - internals/fast/shared_basis.ipynb
          - internals/fast/routes.ipynb
      - section: Input to the paper's methods
        contents:
          - internals/inputs/checks.ipynb
          - internals/inputs/denoiser_inputs.ipynb
      - section: Inside recover
        contents:
          - api/core.ipynb
          - internals/inputs/measurements.ipynb
          - internals/inputs/period.ipynb
          - internals/chunks/period_estimation.ipynb
          - internals/inputs/phasors.ipynb
          - internals/inputs/positions.ipynb
          - internals/inputs/layout.ipynb
          - internals/inputs/labelled.ipynb
          - internals/chunks/methods.ipynb
          - internals/chunks/batch.ipynb
          - internals/results/doubts.ipynb
          - internals/chunks/inputs.ipynb
          - internals/chunks/pieces.ipynb
          - internals/chunks/seams.ipynb
          - internals/chunks/gaps.ipynb
          - internals/chunks/joins.ipynb
          - internals/chunks/lazy.ipynb
          - api/compute.ipynb
          - api/style.ipynb
      - section: Inside the command
        contents:
          - api/cli.ipynb
          - internals/command/file_recovery.ipynb
          - internals/command/demo.ipynb
          - internals/command/progress.ipynb
          - internals/formats/sources.ipynb
          - internals/formats/dates.ipynb
          - internals/formats/numerals.ipynb
          - internals/formats/headers.ipynb
          - internals/formats/tables.ipynb
          - internals/formats/delimited.ipynb
          - internals/formats/workbooks.ipynb
          - internals/formats/arrays.ipynb
          - internals/formats/matlab.ipynb
          - internals/formats/detection.ipynb
          - internals/formats/places.ipynb
          - internals/formats/writers.ipynb

metadata-files: [nbdev.yml]
