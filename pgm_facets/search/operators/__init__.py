"""The operators. Each takes a screen and a latent, and shortlists edits around it."""
