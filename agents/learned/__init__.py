"""The agent `learned`: its network, and the learner behind `osar train --view tally`."""
