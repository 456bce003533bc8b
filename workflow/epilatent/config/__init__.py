"""The config: its Pydantic models, its grids and its loading. Nothing here imports NumPy."""
