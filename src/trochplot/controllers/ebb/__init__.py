"""The EiBotBoard of an AxiDraw, with firmware 2.x or 3.x."""
