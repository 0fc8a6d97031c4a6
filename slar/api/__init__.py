"""What `import slar` offers for runs and studies: the layers below, joined into objects."""
