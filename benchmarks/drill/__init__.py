"""The fault drill: settles complaints on real workers while breaking the drill's own services."""
