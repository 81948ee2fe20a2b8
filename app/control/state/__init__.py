"""Where things stand at the start: by the meters, and where they are silent, by what the last plan left."""
