"""From the configuration files to plans: which runs each study needs, and under what names."""
