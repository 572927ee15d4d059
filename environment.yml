# For conda and Binder. A test keeps it in step with pyproject.toml.
name: robustlab
channels:
  - conda-forge
dependencies:
  # Binder's builder, repo2docker, understands only one exact minor version.
  - python=3.11
  - anywidget>=0.9
  - av>=14
  - cloudpickle>=3
  - hmmlearn>=0.3.3
  - inflect>=7
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - joblib>=1.5
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - librosa>=0.11
  - matplotlib-base>=3.9
  - mistune>=3.1
  - nbclient>=0.10
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2
  - pandas>=2.2.2
  - pillow>=10
  - platformdirs>=4
  - psutil>=6
  - pygments>=2.18
  - pysoundfile>=0.13
  - pyyaml>=6.0.1
  - rapidfuzz>=3.9
  - scipy>=1.13
  - soxr-python>=0.5
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - truststore>=0.10
  - pip
  - pip:
      - pystoi>=0.4.1
      - --editable .
