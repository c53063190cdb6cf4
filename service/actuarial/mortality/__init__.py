"""The shape that all later stages read: life tables, fixed tables, projections and bands."""
