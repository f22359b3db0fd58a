"""What analyses of resales share: pairs on a calendar, their graph, variance and screen."""
