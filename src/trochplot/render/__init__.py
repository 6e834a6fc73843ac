"""Pictures, charts, tables and text reports of drawings, ink and plans."""
