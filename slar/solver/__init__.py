"""Settings in, a sequence of states out, with the reasons to distrust them."""
