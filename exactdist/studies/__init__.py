"""Work over many sizes or many samples, written once against the statistic interface."""
