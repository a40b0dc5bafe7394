"""From the record to the next batch, by replaying it for the agent."""
