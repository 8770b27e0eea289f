"""What a client wrote that no finding answers, and the saved replies that help an officer to answer it."""
