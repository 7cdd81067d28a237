"""The latent tree model and edits to it."""
