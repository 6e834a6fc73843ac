"""What the measurements and the tests run on: emulated boards, faulty cables, cameras and judges."""
