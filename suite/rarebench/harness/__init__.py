"""Study to cells, cells to replications, replications to the store."""
