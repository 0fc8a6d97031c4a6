"""The jobs that make a study's runs, with their locks, resources and outcomes."""
