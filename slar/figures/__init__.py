"""Figures: runs and studies in, matplotlib figures and their numbers out."""
