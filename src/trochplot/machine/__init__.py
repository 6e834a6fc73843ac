"""Machine profiles and their kinematics."""
