"""How likely is each herd to be infected now? See docs/models/herd_freedom.md."""
