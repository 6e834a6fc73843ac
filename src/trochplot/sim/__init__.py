"""Simulated boards. They take bytes and give replies and ink, and never see a plan or a curve."""
