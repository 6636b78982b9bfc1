"""How often the default intervals cover, and the default tests reject, on a wide grid."""
