"""What the tests drive Keyward with: real programs, real servers, real HTTP."""
