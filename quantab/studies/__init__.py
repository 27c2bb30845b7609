"""Power studies: their tests, their cases, and where each test rejects."""
