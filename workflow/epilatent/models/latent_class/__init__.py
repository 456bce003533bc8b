"""Test accuracy and prevalence with no gold standard. See docs/models/latent_class.md."""
