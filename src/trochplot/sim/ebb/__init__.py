"""A simulated EiBotBoard with firmware 2.8.1 or 3.0.3. It shares no code with the host's protocol."""
