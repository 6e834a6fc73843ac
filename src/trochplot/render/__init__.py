"""Pictures of ink and of plans."""
