"""What is simulated: a user's functions, how they are called, their laws and their indices."""
