"""Every question put to the views, as a function that returns typed rows. A bound of None is no bound."""
