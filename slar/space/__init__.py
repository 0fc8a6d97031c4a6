"""Phase space and its boundaries, and the calculus of fields over space. It knows no physics."""
